"""What is predicted. `outcome.py` says what each kind must provide, and `kinds.py` chooses one."""
