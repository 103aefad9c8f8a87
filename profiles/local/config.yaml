# One machine. To keep the jobs within less than its memory, add --resources mem_mb=8000.
executor: local
cores: all
