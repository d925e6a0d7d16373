"""Sets of TADs against each other, against peaks and against signal tracks."""
