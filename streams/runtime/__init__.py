"""What every long-running process needs: settings, connections, ports, outages and an orderly end."""
