"""Alerts to people through Apprise, and a heartbeat to whoever watches the gateway."""
