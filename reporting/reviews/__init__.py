"""What reviewers make of a release's findings, and the feedback report."""
