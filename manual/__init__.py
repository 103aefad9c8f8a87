"""The tools that write and check the manual in docs/. They are not installed with rpscore."""
