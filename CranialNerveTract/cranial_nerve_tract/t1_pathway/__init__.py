"""The optic pathway as the T1 shows it: a second witness, which never makes a tract or supports one."""
