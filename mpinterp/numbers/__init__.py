"""Every conversion between number types, exactly, and the one precision-raising loop."""
