"""The parts of `green.learn`: choosing inputs, fitting rows, and checking the kernel."""
