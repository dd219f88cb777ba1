"""Running the portal: services, processes, health, logs, backup."""
