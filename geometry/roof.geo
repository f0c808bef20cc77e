// Case 2 of ISO 10211, in millimetres: a roof whose insulation an aluminium profile bridges.
SetFactory("OpenCASCADE");
width = 500;
sheet = 1.5;   // the aluminium's thickness
flange = 15;   // the width of its top, and of the batten on it

// The profile: a sheet under the whole roof, a web at the left, and a flange.
x[] = {0, width, width, sheet, sheet, flange, flange, 0};
y[] = {0, 0, sheet, sheet, 35, 35, 36.5, 36.5};
For i In {0:7}
  Point(i + 1) = {x[i], y[i], 0};
EndFor
For i In {1:8}
  Line(i) = {i, i % 8 + 1};
EndFor
Curve Loop(1) = {1:8};
Plane Surface(1) = {1};
Rectangle(2) = {0, 36.5, 0, flange, 5};
Rectangle(3) = {0, 41.5, 0, width, 6};
Rectangle(4) = {0, 0, 0, width, 41.5};
BooleanDifference(5) = { Surface{4}; Delete; }{ Surface{1, 2}; };
BooleanFragments{ Surface{1, 2, 3, 5}; Delete; }{}

Physical Surface("aluminium") = {1};
Physical Surface("wood") = {2};
Physical Surface("concrete") = {3};
Physical Surface("insulation") = {5};
Physical Curve("inside") = Curve In BoundingBox{-1, -0.1, -1, width + 1, 0.1, 1};
Physical Curve("outside") = Curve In BoundingBox{-1, 47.4, -1, width + 1, 47.6, 1};
