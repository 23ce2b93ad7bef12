//! Arrays that are passed by reference. A routine is copied for each way of passing it arrays, and each copy
//! names the arrays themselves. So two parameters that name one array become one variable.

use super::nodes::{Graph, Mark, Node, NodeId};
use super::unfold::{MOST_NODES, Unfolding};
use crate::Refusal;
use crate::logic::{Role, Substitution, Var, VarKind};
use std::collections::{BTreeMap, BTreeSet};

/// The array that each parameter or argument names.
type References = BTreeMap<Var, Var>;

fn resolved(var: Var, references: &References) -> Var {
    match var.kind() {
        VarKind::Of(array, part @ (Role::Cells | Role::Size(_)))
            if let Some(meant) = references.get(&array) =>
        {
            meant.with_role(part)
        }
        _ => var,
    }
}

fn is_argument(var: &Var) -> bool {
    matches!(var.kind(), VarKind::Argument(_))
}

fn is_keeper(var: &Var) -> bool {
    var.roles().contains(&Role::Keeper)
}

/// The array that a node saves, because it is being declared anew.
fn redeclared(node: Node) -> Option<Var> {
    let Node::Assign(keeper, saved, _) = node else { return None };
    let VarKind::Of(array, Role::Cells) = saved.vars().first()?.kind() else { return None };
    is_keeper(&keeper).then_some(array)
}

impl Graph {
    /// The parameters that a routine binds before it does anything else.
    fn array_parameters(&self, routine: usize) -> Vec<Var> {
        let (mut at, mut parameters) = (self.past_jumps(self.entries[routine]), Vec::new());
        while let Node::Refer(parameter, array, next) = self.nodes[at]
            && is_argument(&array)
        {
            parameters.push(parameter);
            at = self.past_jumps(next);
        }
        parameters
    }

    pub(super) fn without_references(self) -> Result<Self, Refusal> {
        if !self.nodes.iter().any(|node| matches!(node, Node::Refer(..))) {
            return Ok(self);
        }

        let mut copies: Vec<(usize, NodeId)> = vec![(0, 0)];
        let (mut referents, mut why) = (BTreeSet::new(), "arrays are passed in too many ways");
        let (root, most) = ((self.entries[0], References::new()), MOST_NODES + self.nodes.len());
        let nodes = Unfolding::run(vec![root], most, |(at, mut references), ids| {
            // A declaration saves a variable and uses it again, so a reference would follow the wrong array.
            if let Some(array) = redeclared(self.nodes[at])
                && references.iter().any(|(&name, &meant)| name == array || meant == array)
            {
                why = "an array is passed by reference, and then its declaration is entered again or hidden";
                return None;
            }
            let node = match self.nodes[at] {
                Node::Refer(name, array, next) => {
                    let meant = references.get(&array).copied().unwrap_or(array);
                    // An argument or a keeper is read once. The fewer references there are, the fewer copies.
                    if is_argument(&array) || is_keeper(&array) {
                        references.remove(&array);
                    }
                    references.insert(name, meant);
                    references.retain(|name, meant| name != meant);
                    referents.extend(
                        (!is_argument(&name) && !is_keeper(&name)).then_some((name, meant)),
                    );
                    Node::Go(Mark::None, next)
                }
                Node::Call(routine, next) => {
                    let (mut inside, parameters) =
                        (references.clone(), self.array_parameters(routine));
                    inside.retain(|name, _| !parameters.contains(name) && !is_keeper(name));
                    references.retain(|name, _| !is_argument(name));
                    let copy = (routine, ids.id((self.entries[routine], inside)));
                    let known = copies.iter().position(|&other| other == copy);
                    copies.extend(known.is_none().then_some(copy));
                    Node::Call(known.unwrap_or(copies.len() - 1), next)
                }
                node => {
                    let mut rename =
                        Substitution::new(|var| Some(resolved(var, &references).term()));
                    match node {
                        Node::Assign(var, value, next) => {
                            Node::Assign(resolved(var, &references), rename.term(value), next)
                        }
                        Node::Branch(test, yes, no) => Node::Branch(rename.formula(test), yes, no),
                        other => other,
                    }
                }
            };
            Some(node.redirected(|next| ids.id((next, references.clone()))))
        });
        let (originals, entries) = copies.into_iter().unzip();
        Ok(Self { nodes: nodes.ok_or(why)?, entries, originals, referents, ..self })
    }
}
