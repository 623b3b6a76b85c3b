"""The tep-pymoo command. It reads arguments and prints, and holds no logic of its own."""
