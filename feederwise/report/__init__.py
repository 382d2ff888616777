"""One HTML file that works offline, and the charts that it shares with notebooks."""
