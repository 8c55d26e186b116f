"""`doctor --test`: does the attached radio do what its driver says?"""
