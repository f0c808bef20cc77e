//! The nodes where three pairs of periodic sides meet, as at the corners of a hexagon.
//!
//! Where sides meet at right angles, each has the whole of a node's reaction, and the rest cancels with
//! its twins'. Round a corner of three nodes it does not. There each side takes its part of the smallest
//! fluxes between twins that add up to the reactions.

use std::collections::{BTreeMap, BTreeSet};

use crate::domain::Domain;
use crate::law::Condition;
use crate::linalg::dense::Cholesky;
use crate::mesh::Numbering;

/// A node and its twin, and the entry of the side that each is on.
type Link = ([usize; 2], [usize; 2]);

/// For each such node, a face of each side that meets there, with its share of the node's reaction.
/// `classes` numbers the nodes so that twins agree.
pub fn shares(
    domain: &Domain,
    nodes: &Numbering,
    classes: &[u32],
) -> BTreeMap<u32, Vec<(usize, f64)>> {
    let (mut junctions, mut shares) =
        (BTreeMap::<u32, BTreeMap<Link, usize>>::new(), BTreeMap::new());
    for (b, twin) in
        domain.joined().filter(|own| matches!(domain.condition(own.0), Condition::Periodic { .. }))
    {
        let entries = [b, twin.face].map(|b| domain.conditions[b]);
        for pair in
            domain.twin_nodes(nodes, b, twin).filter(|pair| classes[pair[0]] == classes[pair[1]])
        {
            junctions.entry(classes[pair[0]]).or_default().insert((pair, entries), b);
        }
    }
    for links in junctions.values().filter(|links| links.len() > 2) {
        let members: Vec<usize> =
            links.keys().map(|link| link.0[0]).collect::<BTreeSet<_>>().into_iter().collect();
        let sides: BTreeMap<usize, usize> = links.iter().map(|(link, &b)| (link.1[0], b)).collect();
        // By how much a side's share at a node should lie above that at its twin.
        let step =
            |side: usize, link: &Link| f64::from(link.1[0] == side) - f64::from(link.1[1] == side);
        let is_on = |side: usize, node: usize| {
            f64::from(links.keys().any(|link| link.0[0] == node && link.1[0] == side))
        };
        let fits = |&side: &usize| {
            links
                .keys()
                .all(|link| is_on(side, link.0[0]) - is_on(side, link.0[1]) == step(side, link))
        };
        if sides.keys().all(fits) {
            continue;
        }
        // The ones give the shares zero mean.
        let (place, mut laplacian) = (
            |node: usize| members.partition_point(|&own| own < node),
            vec![vec![1.0; members.len()]; members.len()],
        );
        for [own, other] in links.keys().map(|link| link.0.map(place)) {
            laplacian[own][own] += 1.0;
            laplacian[own][other] -= 1.0;
        }
        let factors = Cholesky::new(laplacian);
        for (&side, &b) in &sides {
            let mut own = vec![0.0; members.len()];
            links.keys().for_each(|link| own[place(link.0[0])] += step(side, link));
            factors.solve(&mut own);
            for (&node, share) in members.iter().zip(own) {
                shares.entry(node as u32).or_insert_with(Vec::new).push((b, share));
            }
        }
    }
    shares
}
