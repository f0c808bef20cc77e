// A T-junction of rectangular channels: one inlet, and two outlets of different widths.
// A pipeline's parameters of the same names replace these values.
SetFactory("OpenCASCADE");
DefineConstant[ width = 100, branch = 60, depth = 50, arm = 300 ];

Box(1) = {-arm, -width/2, 0, 2*arm, width, depth};
Box(2) = {-branch/2, 0, 0, branch, arm, depth};
BooleanUnion(3) = { Volume{1}; Delete; }{ Volume{2}; Delete; };

e = 1e-3*depth;
Physical Surface("inlet") = Surface In BoundingBox{-arm-e, -arm, -e, -arm+e, arm, depth+e};
Physical Surface("straight") = Surface In BoundingBox{arm-e, -arm, -e, arm+e, arm, depth+e};
Physical Surface("side") = Surface In BoundingBox{-arm, arm-e, -e, arm, arm+e, depth+e};
Physical Volume("fluid") = {3};
