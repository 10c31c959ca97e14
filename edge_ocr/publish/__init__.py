"""Events out: Unix socket, live page, MQTT, systemd notifications."""
