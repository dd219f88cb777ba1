"""All HTML pages, with their forms and addresses."""
