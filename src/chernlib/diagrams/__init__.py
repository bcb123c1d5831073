"""Phase diagrams: a search proposes the boundaries, and integers of the family itself decide.

family, plaquettes : the user's family, and its integer at one point.
joint, interpolant, called : the family as one model of k and the parameters.
bounds, boxes : where the gap of that model is open. landscape, jumps : where it is not.
closings, energies : the search along a line. walls, areas, grid : that in a plane.
line, plane : the audits. rows, regions, fronts : what they settle.
layout, diagram : the outcome, and the order of all this.
"""
