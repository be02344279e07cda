"""What runs at a cell: protocols, the radio, the wire format and the MQTT driver."""
