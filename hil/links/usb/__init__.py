"""The usb link: the firmware on a physical Pico, with the plant on this computer."""
