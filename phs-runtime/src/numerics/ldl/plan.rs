//! All that follows from the pattern of one front. Most intervals of a mesh, and of the next mesh,
//! share a few patterns.

use std::sync::Arc;

use super::condense::Condensing;
use super::dense::position;
use super::ordering::{Graph, least_fill};

/// Plans are forgotten past this many, so that a long job does not hoard them.
const MOST_PLANS: usize = 200;

pub(super) struct Plan {
    /// The graph's number for the unknown at each place: its own in pivot order, then the others.
    pub members: Vec<u16>,
    /// For each own unknown, whether it makes a 2 by 2 pivot with the next.
    pub paired: Vec<bool>,
    /// Each entry's place in the upper triangle.
    pub positions: Vec<u32>,
    /// Where it puts what is passed on by the front before it, and by its segment.
    pub inherited: [Vec<u16>; 2],
    /// The quicker way, where the pattern suits it.
    pub condensing: Option<Condensing>,
}

impl Plan {
    fn new(graph: &Graph) -> Self {
        let (order, condensing) = match Condensing::new(graph) {
            Some((order, condensing)) => (order, Some(condensing)),
            None => (least_fill(graph), None),
        };
        let passed_on = order.len() as u16..graph.size as u16;
        let members: Vec<u16> = order.iter().map(|&(own, _)| own).chain(passed_on).collect();
        let mut places = vec![0; graph.size];
        members.iter().zip(0..).for_each(|(&member, place)| places[usize::from(member)] = place);
        let place = |&member: &u16| -> u16 { places[usize::from(member)] };
        let position = |[i, j]: &[u16; 2]| position(place(i).into(), place(j).into()) as u32;
        Self {
            paired: order.iter().map(|&(_, paired)| paired).collect(),
            positions: graph.edges.iter().map(position).collect(),
            inherited: graph.cliques.each_ref().map(|clique| clique.iter().map(place).collect()),
            members,
            condensing,
        }
    }
}

/// The plans made so far. Patterns that differ mostly do so in their sizes, so comparing beats hashing.
#[derive(Default)]
pub(crate) struct Orderings(Vec<(Graph, Arc<Plan>)>);

impl Orderings {
    pub(super) fn plan(&mut self, graph: &Graph) -> Arc<Plan> {
        if let Some((_, plan)) = self.0.iter().rfind(|(known, _)| known == graph) {
            return Arc::clone(plan);
        }
        if self.0.len() >= MOST_PLANS {
            self.0.clear();
        }
        let plan = Arc::new(Plan::new(graph));
        self.0.push((graph.clone(), Arc::clone(&plan)));
        plan
    }
}
