//! What names mean at a place in a program. It shares no code with the compilers or the semantics.
//!
//! A block saves the variable that it declares, and puts it back. Under static scope each declaration
//! has a variable of its own. That is enough for recursion too: with no procedure values, the latest
//! activation of a block is always the one in scope.

use crate::logic::{Register, Var, VarKind};
use rpds::{HashTrieMap, List};
use std::collections::BTreeMap;
use std::rc::Rc;
use whilst_domain::{Name, Scope as Rule, Span};
use whilst_frontend::ast::{Block, Call, Expr, ExprKind, Node, ProcDecl, Program, StmtKind};

pub type Procedure = Node<ProcDecl>;
/// For each name that is declared: its variable, and then each that it hides.
type Locals = HashTrieMap<Name, List<Var>>;

/// The array that an argument passes by reference.
pub fn passed_array(argument: &Expr) -> Option<&Name> {
    if let ExprKind::Array(name) = &argument.kind { Some(name) } else { None }
}

/// Whether a call has an integer or an array just where a procedure takes one.
pub fn fits(call: &Call, procedure: &Procedure) -> bool {
    let passed = call.arguments.iter().map(|argument| passed_array(argument).is_some());
    passed.eq(procedure.kind.ranks.iter().map(|&rank| rank > 0))
}

/// Those that are arrays, each with its position.
pub fn array_parameters(procedure: &Procedure) -> impl Iterator<Item = (usize, &Name)> {
    procedure.kind.parameters.iter().enumerate().filter(|&(at, _)| procedure.kind.ranks[at] > 0)
}

#[derive(Clone, Default)]
pub struct Scope<'a> {
    rule: Rule,
    /// How many indices each array takes.
    ranks: Rc<BTreeMap<Name, usize>>,
    /// Whether every call is copied, so that each local has a variable of its own under any rule.
    copies: bool,
    locals: Locals,
    /// For each open block: its procedures, how many are declared so far, and the locals that they see.
    blocks: List<(&'a [Procedure], usize, Locals)>,
    /// The locals at the start of the procedure, if it has a contract.
    at_entry: Option<Locals>,
}

impl<'a> Scope<'a> {
    pub fn new(program: &Program, rule: Rule, copies: bool) -> Self {
        Self { rule, ranks: program.ranks().into(), copies, ..Self::default() }
    }

    pub fn rank(&self, name: &Name) -> usize {
        self.ranks.get(name).copied().unwrap_or(0)
    }

    /// The variables that hold a name's value.
    pub fn parts(&self, name: &Name) -> Vec<Var> {
        self.variable(name).parts(self.rank(name))
    }

    /// Each variable, with the parts that it has if it is an array.
    pub fn with_parts(&self, vars: impl Iterator<Item = Var>) -> Vec<Var> {
        let rank = self.ranks.values().copied().max().unwrap_or(1);
        vars.flat_map(|var| [vec![var], var.parts(rank)].concat()).collect()
    }

    /// The array that each local name of one means.
    pub fn local_arrays(&self) -> Vec<Var> {
        let local = self.ranks.keys().filter(|&name| self.locals.contains_key(name));
        local.map(|name| self.variable(name)).collect()
    }

    /// Where a parameter is another name for an array.
    pub fn with_alias(&self, name: &Name, array: Var) -> Self {
        Self {
            locals: self.locals.insert(name.clone(), self.variables(name).push_front(array)),
            ..self.clone()
        }
    }

    pub fn variable(&self, name: &Name) -> Var {
        *self.variables(name).first().expect("the global is there at least")
    }

    /// The variable of this name, and then each that it hides.
    pub fn variables(&self, name: &Name) -> List<Var> {
        self.locals.get(name).cloned().unwrap_or_else(|| List::from_iter([Var::global(name)]))
    }

    pub fn locals(&self) -> impl Iterator<Item = Var> {
        self.locals.values().flatten().copied()
    }

    /// A declaration's own variable.
    pub fn local(&self, name: &Name, span: Span) -> Var {
        VarKind::Local {
            name: name.clone(),
            hides: self.variables(name).len(),
            place: span.start as usize,
        }
        .into()
    }

    /// `spare` is the local itself where calls are copied, and otherwise saves what the local replaces.
    pub fn with_variable(&self, name: &Name, span: Span, spare: Var) -> Self {
        let outer = self.variables(name);
        let all = match self.rule {
            _ if self.copies => outer.push_front(spare),
            Rule::Static => outer.push_front(self.local(name, span)),
            _ => outer
                .drop_first()
                .unwrap_or_default()
                .push_front(spare)
                .push_front(Var::global(name)),
        };
        Self { locals: self.locals.insert(name.clone(), all), ..self.clone() }
    }

    /// For an `ensures`, in which `return` is the result, if the procedure can give one.
    pub fn with_result(&self, procedure: &Procedure) -> Self {
        let returns =
            procedure.kind.body.statements().any(|stmt| matches!(stmt.kind, StmtKind::Return(_)));
        let named =
            || self.locals.insert("return".into(), List::from_iter([Register::Result.var()]));
        Self { locals: if returns { named() } else { self.locals.clone() }, ..self.clone() }
    }

    /// Where the first `declared` of a block's procedures have been declared.
    pub fn with_procedures(&self, block: &'a Block, declared: usize) -> Self {
        let blocks = self.blocks.push_front((&block.procs, declared, self.locals.clone()));
        Self { blocks, ..self.clone() }
    }

    /// For a contract and its procedure's body, in which `old` speaks of the present variables.
    pub fn with_entry(&self) -> Self {
        Self { at_entry: Some(self.locals.clone()), ..self.clone() }
    }

    pub fn at_entry(&self) -> Option<Self> {
        Some(Self { locals: self.at_entry.clone()?, ..self.clone() })
    }

    /// The latest procedure of this name that is declared by now, or else the next one to come; and
    /// the scope of its body.
    pub fn callee(&self, name: &Name) -> Option<(&'a Procedure, Self)> {
        let search = |is_declared: bool| {
            let mut outer = self.blocks.clone();
            loop {
                let (procs, declared, locals) = outer.first()?.clone();
                outer.drop_first_mut();
                let has_name = |&at: &usize| procs[at].kind.name == *name;
                let found = match is_declared {
                    true => (0..declared).rfind(has_name),
                    false => (declared..procs.len()).find(has_name),
                };
                if let Some(at) = found {
                    return Some((
                        &procs[at],
                        outer.push_front((procs, at + 1, locals.clone())),
                        locals,
                    ));
                }
            }
        };
        let (procedure, blocks, locals) = search(true).or_else(|| search(false))?;
        let blocks = if self.rule == Rule::Dynamic { self.blocks.clone() } else { blocks };
        let locals = match self.rule {
            Rule::Static => locals,
            _ if self.copies => self.locals.clone(),
            _ => Locals::new(),
        };
        Some((procedure, Self { locals, blocks, at_entry: None, ..self.clone() }))
    }

    /// Equal for two calls that run the same code. Under dynamic scope that depends on the caller.
    pub fn identity(&self, procedure: &Procedure) -> Vec<*const Procedure> {
        let mut visible = BTreeMap::new();
        let blocks = self.blocks.iter().take_while(|_| self.rule == Rule::Dynamic);
        for other in blocks.flat_map(|(procs, ..)| procs.iter().rev()) {
            visible.entry(&other.kind.name).or_insert(other);
        }
        visible.into_values().chain([procedure]).map(std::ptr::from_ref).collect()
    }
}
