// Case 4 of ISO 10211: an iron bar through a layer of insulation, in metres.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 0.2, 1};
Box(2) = {0.45, 0, 0.475, 0.1, 0.6, 0.05};
BooleanFragments{Volume{1, 2}; Delete;}{}
e = 1e-4;
iron() = Volume In BoundingBox{0.4, -e, 0.4, 0.6, 0.7, 0.6};
insulation() = Volume{:};
insulation() -= iron();
inside() = Surface In BoundingBox{-e, 0.2 - e, -e, 1 + e, 0.7, 1 + e};
inside() -= Surface In BoundingBox{0.4, 0.2 - e, 0.4, 0.6, 0.2 + e, 0.6};
Physical Volume("iron") = iron();
Physical Volume("insulation") = insulation();
Physical Surface("inside") = inside();
Physical Surface("outside") = Surface In BoundingBox{-e, -e, -e, 1 + e, e, 1 + e};
