// A copper base under aluminium fins, with a chip in the middle of its underside. Millimetres.
SetFactory("OpenCASCADE");
DefineConstant[ fins = 5, fin_height = 20 ];
side = 40;
base = 4;
fin = 2;
chip = 12;

Box(1) = {-side/2, -side/2, 0, side, side, base};
For i In {1:fins}
  Box(1 + i) = {-side/2, -side/2 + (i - 1)*(side - fin)/(fins - 1), base, side, fin, fin_height};
EndFor
Rectangle(1000) = {-chip/2, -chip/2, 0, chip, chip};
BooleanFragments{ Volume{1:1 + fins}; Surface{1000}; Delete; }{}

e = 1e-3;
Physical Volume("base") = Volume In BoundingBox{-side, -side, -e, side, side, base + e};
Physical Volume("fins") = Volume In BoundingBox{-side, -side, base - e, side, side, base + fin_height + e};
Physical Surface("chip") = Surface In BoundingBox{-chip/2 - e, -chip/2 - e, -e, chip/2 + e, chip/2 + e, e};
