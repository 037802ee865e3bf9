"""Detection: where a condition holds, such as ``InstrumentRep=vocals``."""
