"""What is stored and sent: datasets, requests, jobs and the settings that bound them."""
