// A slab of silicon with ribs, under a channel of water. Lengths are in millimetres.
DefineConstant[ ribs = 3 ];
Point(1) = {0, 0.5, 0};
For i In {0:ribs - 1}
  x = 2 + 4*(i + 0.5)/ribs;
  Point(4*i + 2) = {x - 0.2, 0.5, 0}; Point(4*i + 3) = {x - 0.15, 0.7, 0};
  Point(4*i + 4) = {x + 0.15, 0.7, 0}; Point(4*i + 5) = {x + 0.2, 0.5, 0};
EndFor
n = 4*ribs + 2;
Point(n) = {9, 0.5, 0};
For i In {1:n - 1}
  Line(i) = {i, i + 1};
EndFor
Point(n + 1) = {9, 1, 0}; Point(n + 2) = {0, 1, 0};
Point(n + 3) = {9, 0, 0}; Point(n + 4) = {6, 0, 0}; Point(n + 5) = {2, 0, 0}; Point(n + 6) = {0, 0, 0};
Line(n) = {n, n + 1}; Line(n + 1) = {n + 1, n + 2}; Line(n + 2) = {n + 2, 1};
Line(n + 3) = {n, n + 3}; Line(n + 4) = {n + 3, n + 4}; Line(n + 5) = {n + 4, n + 5};
Line(n + 6) = {n + 5, n + 6}; Line(n + 7) = {n + 6, 1};
Curve Loop(1) = {1:n + 2}; Plane Surface(1) = {1};
Curve Loop(2) = {1:n - 1, n + 3:n + 7}; Plane Surface(2) = {2};
Physical Surface("channel") = {1};
Physical Surface("silicon") = {2};
Physical Curve("inlet") = {n + 2};
Physical Curve("outlet") = {n};
Physical Curve("chip") = {n + 5};
