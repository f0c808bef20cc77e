// A channel of unit width with one loop. A flow from the right runs straight into the loop, which turns it
// against the rest.
SetFactory("OpenCASCADE");
Rectangle(1) = {-5, 0, 0, 12.6, 1};
Rectangle(2) = {2, 3, 0, 13, 1};
Disk(3) = {2, 2, 0, 2};
Disk(4) = {2, 2, 0, 1};
// The island lies between the channel and the loop, once it is turned.
Point(21) = {2, 3, 0}; Point(22) = {2 + 1/Tan(Pi/12), 3, 0}; Point(23) = {2 + Sin(Pi/6), 2 - Cos(Pi/6), 0};
Line(21) = {21, 22}; Line(22) = {22, 23}; Line(23) = {23, 21};
Curve Loop(21) = {21:23}; Plane Surface(5) = {21};
Rotate {{0, 0, 1}, {2, 2, 0}, -Pi/6} { Surface{2, 5}; }
BooleanUnion(6) = { Surface{1}; Delete; }{ Surface{2, 3}; Delete; };
BooleanDifference(7) = { Surface{6}; Delete; }{ Surface{4, 5}; Delete; };
Physical Surface("fluid") = {7};
Physical Curve("left") = Curve In BoundingBox{-5.1, -1, -1, -4.9, 2, 1};
Physical Curve("right") = Curve In BoundingBox{13, -5, -1, 15, -2, 1};
