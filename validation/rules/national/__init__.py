"""Rules for deliveries in older and national formats."""
