// Two channels of unit width meet head on, and go on together for 10 widths.
x() = {0, 1, 1, 11, 11, 1, 1, 0};
y() = {-2.5, -2.5, -0.5, -0.5, 0.5, 0.5, 2.5, 2.5};
For i In {1:8}
  Point(i) = {x(i - 1), y(i - 1), 0};
EndFor
For i In {1:8}
  Line(i) = {i, i % 8 + 1};
EndFor
Curve Loop(1) = {1:8}; Plane Surface(1) = {1}; Physical Surface(1) = {1};
Physical Curve("clear") = {1}; Physical Curve("outlet") = {4}; Physical Curve("dyed") = {7};
