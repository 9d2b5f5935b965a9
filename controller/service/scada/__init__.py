"""A read-only Modbus TCP server, for a utility's SCADA to poll."""
