"""The private PostgreSQL and Redis that stand in for real servers."""
