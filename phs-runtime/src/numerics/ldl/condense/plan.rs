//! Which unknowns of a front are condensed, and where each entry goes.

use std::ops::Range;
use std::sync::OnceLock;

use super::batch::Program;
use super::inverse::LARGEST_INVERSE;
use super::rows::Rows;
use super::triangles::Triangles;
use crate::numerics::lanes::WIDTH;
use crate::numerics::ldl::ordering::{Graph, Order};

/// What is left after condensing is dense, so it may have this many more variables than there are
/// states to remove. With more, an order of least fill is quicker.
const SPARE_VARIABLES: usize = 16;

/// An entry of the front, by its number there, with its row and column in A or B.
#[derive(Clone, Copy)]
pub(super) struct Placed {
    pub entry: u32,
    pub row: u16,
    pub column: u16,
}

pub(crate) struct Condensing {
    /// The front starts with so many inequalities. No state depends on them, so Z is zero there.
    pub leading: usize,
    /// Then come so many pairs of a state and its equation.
    pub pairs: usize,
    /// For each own unknown that is left, whether it makes a 2 by 2 pivot with the next.
    pub paired: Vec<bool>,
    /// The slots of what the front before passes on.
    pub inherited: Vec<u16>,
    /// The entries of A, or of its transpose if it is inverted whole, and those of B.
    pub(super) square: Vec<Placed>,
    pub(super) sides: Vec<Placed>,
    pub(super) triangles: Option<Triangles>,
    /// The slots in each row of H, and the entry behind each.
    pub(super) curvature: Rows,
    pub(super) curvature_entries: Vec<u32>,
    /// Made when a batch of such fronts first needs it.
    pub(super) program: OnceLock<Program>,
}

/// One front's scalars.
pub(super) struct Scalars<T> {
    pub triangles: T,
    /// Of H, for each state.
    pub diagonal: T,
    pub curvature: T,
    /// The square that the front before adds to H.
    pub inherited: T,
}

#[derive(Clone, Copy)]
enum Role {
    State(u16),
    Equation(u16),
    Other(u16),
}

impl Condensing {
    /// It comes with the order of the front's own unknowns, which also serves pivot by pivot.
    pub fn new(graph: &Graph) -> Option<(Order, Self)> {
        let mut is_inherited = vec![false; graph.size];
        graph.cliques[0].iter().for_each(|&member| is_inherited[usize::from(member)] = true);
        let (own, partner) = (graph.partners.len(), |i: usize| usize::from(graph.partners[i]));
        let is_equation = |row: usize| !is_inherited[row] && !graph.diagonals[row];
        let mut states: Vec<usize> = (0..graph.variables)
            .filter(|&i| partner(i) >= graph.variables && is_equation(partner(i)))
            .collect();
        let pairs = states.len();
        if pairs == 0
            || graph.variables > 2 * pairs + SPARE_VARIABLES
            || !graph.cliques[1].is_empty()
        {
            return None;
        }
        let mut roles = vec![Role::Other(0); graph.size];
        let assign = |roles: &mut [Role], states: &[usize]| {
            for (&state, index) in states.iter().zip(0..) {
                (roles[state], roles[partner(state)]) = (Role::State(index), Role::Equation(index));
            }
        };
        assign(&mut roles, &states);
        let mut triangles = None;
        if pairs > LARGEST_INVERSE {
            let entries = graph.edges.iter().filter_map(|&[i, j]| {
                match (roles[usize::from(i)], roles[usize::from(j)]) {
                    (Role::Equation(row), Role::State(column))
                    | (Role::State(column), Role::Equation(row)) => {
                        Some((row.into(), column.into()))
                    }
                    _ => None,
                }
            });
            let (pivots, pattern) = Triangles::new(pairs, entries);
            (states, triangles) =
                (pivots.iter().map(|&pivot| states[pivot]).collect(), Some(pattern));
            assign(&mut roles, &states);
        }

        // A dense unknown goes late, and an equation waits for variables to fill its diagonal.
        let rank = |i: usize| match (i < graph.variables, partner(i) != i) {
            (_, true) => 3,
            (false, _) if graph.diagonals[i] && !is_inherited[i] => 0,
            (true, _) => 1 + usize::from(is_inherited[i]),
            (false, _) => 4,
        };
        let mut others: Vec<usize> =
            (0..own).filter(|&i| matches!(roles[i], Role::Other(_))).collect();
        others.sort_by_key(|&i| (rank(i), i.min(partner(i))));
        let leading = others.partition_point(|&i| rank(i) == 0);
        for (member, place) in others.iter().copied().chain(own..graph.size).zip(0..) {
            roles[member] = Role::Other(place);
        }
        let mut order: Order = others.iter().map(|&i| (i as u16, partner(i) > i)).collect();
        let paired = order.iter().map(|&(_, paired)| paired).collect();
        let condensed = states.iter().flat_map(|&i| [(i as u16, true), (partner(i) as u16, false)]);
        order.splice(leading..leading, condensed);

        let mut this = Self {
            leading,
            pairs,
            paired,
            inherited: Vec::new(),
            square: Vec::with_capacity(graph.edges.len()),
            sides: Vec::with_capacity(graph.edges.len()),
            triangles,
            curvature: Rows::default(),
            curvature_entries: Vec::new(),
            program: OnceLock::new(),
        };
        this.place_entries(graph, &roles)?;
        Some((order, this))
    }

    /// `None` if an entry joins two rows.
    fn place_entries(&mut self, graph: &Graph, roles: &[Role]) -> Option<()> {
        let first_other = self.first_other();
        let slot = |role: Role| match role {
            Role::State(index) => Some(index),
            Role::Other(place) => Some(first_other as u16 + place),
            Role::Equation(_) => None,
        };
        let role = |member: u16| roles[usize::from(member)];
        let is_leading = |role| matches!(role, Role::Other(p) if usize::from(p) < self.leading);
        self.inherited = graph.cliques[0].iter().map(|&i| slot(role(i))).collect::<Option<_>>()?;
        let mut curvature = Vec::with_capacity(2 * graph.edges.len());
        for (&[i, j], entry) in graph.edges.iter().zip(0..) {
            match (role(i), role(j)) {
                (Role::Equation(row), other) | (other, Role::Equation(row)) => match other {
                    Role::State(column) if self.triangles.is_none() => {
                        self.square.push(Placed { entry, row: column, column: row });
                    }
                    Role::State(column) => self.square.push(Placed { entry, row, column }),
                    Role::Other(column) if !is_leading(other) => {
                        self.sides.push(Placed { entry, row, column });
                    }
                    _ => return None,
                },
                (a, b) if is_leading(a) && is_leading(b) => return None,
                (a, b) => {
                    let (row, column) = (slot(a)?, slot(b)?);
                    curvature.push(Placed { entry, row, column });
                    curvature.extend((i != j).then_some(Placed {
                        entry,
                        row: column,
                        column: row,
                    }));
                }
            }
        }
        // A counting sort by rows, which leaves each count at the end of its row.
        let mut ends = vec![0; first_other + graph.size - 2 * self.pairs];
        curvature.iter().for_each(|placed| ends[usize::from(placed.row)] += 1);
        ends.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        let (mut items, mut entries) = (vec![0; curvature.len()], vec![0; curvature.len()]);
        for placed in curvature {
            let next: &mut u32 = &mut ends[usize::from(placed.row)];
            (items[*next as usize], entries[*next as usize]) = (placed.column, placed.entry);
            *next += 1;
        }
        (self.curvature, self.curvature_entries) = (Rows { ends, items }, entries);
        Some(())
    }

    /// The slot of the first unknown that is left.
    #[inline(always)]
    pub fn first_other(&self) -> usize {
        self.pairs.next_multiple_of(WIDTH)
    }

    /// The groups that W spans in a dense front of `size`.
    #[inline(always)]
    pub(super) fn spanned(&self, size: usize) -> Range<usize> {
        self.leading / WIDTH..size.div_ceil(WIDTH)
    }

    /// The groups of A's inverse, if that is kept.
    #[inline(always)]
    pub(super) fn inverse_groups(&self) -> usize {
        if self.triangles.is_some() { 0 } else { self.pairs * self.pairs.div_ceil(WIDTH) }
    }

    /// The numbers that a solve keeps, with a dense front of `size`.
    #[inline(always)]
    pub(super) fn solution_count(&self, size: usize) -> usize {
        4 * self.pairs + self.first_other() + size.next_multiple_of(WIDTH)
    }

    #[inline(always)]
    pub(super) fn scalar_count(&self, inherited: usize) -> usize {
        let triangles = self.triangles.as_ref().map_or(0, Triangles::count);
        triangles + self.pairs + self.curvature.items.len() + inherited * inherited
    }

    /// `take` cuts so many numbers off the front's scalars.
    #[inline(always)]
    pub(super) fn split<T>(
        &self,
        inherited: usize,
        mut take: impl FnMut(usize) -> T,
    ) -> Scalars<T> {
        Scalars {
            triangles: take(self.triangles.as_ref().map_or(0, Triangles::count)),
            diagonal: take(self.pairs),
            curvature: take(self.curvature.items.len()),
            inherited: take(inherited * inherited),
        }
    }
}
