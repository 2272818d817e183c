units metal
lattice fcc ${a}
region box block 0 2 0 2 0 2
create_box 1 box
create_atoms 1 box
pair_style eam/alloy
pair_coeff * * Cu_mishin1.eam.alloy Cu
run 0
print "point ${a} $(pe/atoms:%.6f)"
