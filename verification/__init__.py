"""Long statistical checks (`make verify`), and the exact solutions that they and the tests compare with."""
