//! The program, used from outside as its users use it.
