//! The syntax tree of the whole language. Every spelling of a construct gives the same node.
//!
//! Trees are equal when they have the same shape: spans and comments do not count.

use std::hash::{Hash, Hasher};
use std::sync::Arc;
use whilst_domain::{Diagnostic, Int, Name, Operator, Relation, Span};

/// A piece of syntax and the text that it came from.
#[derive(Clone, Debug)]
pub struct Node<Kind> {
    pub kind: Kind,
    pub span: Span,
}

pub type Expr = Node<ExprKind>;
pub type Cond = Node<CondKind>;
pub type Stmt = Node<StmtKind>;

#[derive(Clone, Debug)]
pub struct Program {
    pub body: Body,
    /// Globals that a top-level `int x;` or `var x;` names.
    pub declared: Vec<Name>,
    /// Only the printer reads them here: each use holds its own.
    pub definitions: Vec<Arc<Definition>>,
    /// Each comment's text without its markers, in source order. Only the printer reads them.
    pub comments: Vec<Node<String>>,
    /// The error that it is under any scope but static, where a name is an array in only some declarations.
    pub needs_static_scope: Option<Diagnostic>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Body {
    Stmt(Stmt),
    Expr(Expr),
    Cond(Cond),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ExprKind {
    /// Never negative: `-1` is a negation.
    Num(Int),
    Var(Name),
    Neg(Box<Expr>),
    Binary(Operator, Box<Expr>, Box<Expr>),
    /// `x := e1; e2`, only in an expression program.
    Assign(Name, Box<Expr>, Box<Expr>),
    /// `x[a]`. A grid's index is a [`Self::Tuple`].
    Index(Name, Box<Expr>),
    Length(Name),
    /// `length(g[a])`, where the index is short of an element's, and is a tuple if it has several parts.
    RowLength(Name, Box<Expr>),
    /// A whole array: all that is assigned, which copies it, or an argument, which passes it by reference.
    Array(Name),
    /// `a1, a2`: a grid's indices or sizes, or the items of a `print` that has text or several values.
    Tuple(Vec<Expr>),
    /// Only such an item.
    Text(Name),
    /// 1 if the condition holds, and otherwise 0. It stands only as all that is assigned or returned.
    Truth(Box<Cond>),
    /// Only in a statement.
    Call(Box<Call>),
    /// `array(a)`, or with a tuple a grid. This and the next stand only as all that is assigned, or that a variable starts as.
    Zeros(Box<Expr>),
    /// `[a1, a2]`. A grid's items are lists of one shape.
    List(Vec<Expr>),
    /// Only in an assertion, so engines never meet one.
    Logical(Box<Logical>),
    /// A metavariable. These are only in [laws](crate::law), which no engine runs.
    Meta(Name),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Call {
    pub callee: Node<Name>,
    pub arguments: Vec<Expr>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Logical {
    /// `a!`
    Factorial(Expr),
    /// `abs(a)`
    Abs(Expr),
    /// `old(a)`: its value when the procedure was called.
    Old(Expr),
    /// `outer(x)`: the variable that a local `x` hides.
    Outer(Expr),
    /// `[b]`: 1 if the condition holds, and otherwise 0.
    Truth(Cond),
    /// An array is passed as its [`ExprKind::Length`].
    Call(Function, Vec<Expr>),
    /// `if b then a1 else a2`, only in a definition.
    If(Cond, Expr, Expr),
    /// The variable of a quantifier around it.
    Bound(Name),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    /// `a ^ b`
    Power,
    Min,
    Max,
    Gcd,
    Fib,
    Defined(Arc<Definition>),
    /// The one whose definition this stands in.
    Itself(Arc<Signature>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Signature {
    pub name: Name,
    /// Each with whether it is an array.
    pub parameters: Vec<(Name, bool)>,
}

/// `{define f(x, t[]) = a}`. The body mentions no variable but the parameters.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Definition {
    pub signature: Node<Arc<Signature>>,
    /// A predicate's is a [`Logical::Truth`], and a use of it is `p(x) != 0`.
    pub body: Expr,
    pub is_predicate: bool,
    pub variant: Variant,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Quantifier {
    Forall,
    Exists,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum CondKind {
    Bool(bool),
    Compare(Relation, Box<Expr>, Box<Expr>),
    Not(Box<Cond>),
    And(Box<Cond>, Box<Cond>),
    Or(Box<Cond>, Box<Cond>),
    /// `b1 -> b2`, only in an assertion.
    Implies(Box<Cond>, Box<Cond>),
    /// `forall x . b`, likewise.
    Quantified(Quantifier, Name, Box<Cond>),
    Meta(Name),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum StmtKind {
    Assign(Name, Expr),
    Skip,
    Abort,
    Print(Expr),
    Read(Name),
    Call(Call),
    /// `x[a1] := a2`
    Store(Name, Box<Expr>, Box<Expr>),
    Havoc(Name),
    Assume(Box<Cond>),
    Assert(Box<Cond>),
    Return(Expr),
    /// `raise e`, or with no name `throw`.
    Raise(Option<Name>),
    /// It goes to the innermost loop, or [`Self::JumpTarget`] for it, and no `try` catches it.
    Jump(Jump),
    /// `begin S on continue end`, which ends normally where `S` makes that jump.
    JumpTarget(Jump, Box<Stmt>),
    /// `u, t := t, u` for two arrays, which copies neither. Each is an [`ExprKind::Array`].
    Swap(Box<[Expr; 2]>),
    /// Two or more statements that group right: `[a, b, c]` is `a; (b; c)`. It is a list so that a
    /// long program is not a deep tree.
    Seq(Vec<Stmt>),
    Or(Box<Stmt>, Box<Stmt>),
    Par(Box<Stmt>, Box<Stmt>),
    /// A missing `else` means `else skip`.
    If {
        test: Box<Cond>,
        then: Box<Stmt>,
        otherwise: Option<Box<Stmt>>,
    },
    /// The invariants and the variant stand between `while` and its test.
    While {
        invariants: Vec<Cond>,
        variant: Variant,
        test: Box<Cond>,
        body: Box<Stmt>,
    },
    /// The invariants and the variant stand after `repeat`, and speak of the start of each round.
    Repeat {
        invariants: Vec<Cond>,
        variant: Variant,
        body: Box<Stmt>,
        test: Box<Cond>,
    },
    /// `try S1 catch S2`, or with a name `begin S1 handle e: S2 end`.
    Try {
        body: Box<Stmt>,
        name: Option<Name>,
        handler: Box<Stmt>,
    },
    Block(Box<Block>),
    /// A statement with assertions around it. Engines see only `body`, and take no step for this.
    Asserted {
        before: Vec<Cond>,
        body: Box<Stmt>,
        after: Vec<Cond>,
    },
    Meta(Name),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Jump {
    Break,
    Continue,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Block {
    pub vars: Vec<Node<VarDecl>>,
    pub procs: Vec<Node<ProcDecl>>,
    pub body: Stmt,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct VarDecl {
    pub name: Name,
    pub value: Expr,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ProcDecl {
    pub name: Name,
    pub parameters: Vec<Name>,
    /// For each parameter, how many indices it takes: 0 for an integer, 1 for `t[]`, 2 for `g[][]`.
    pub ranks: Vec<usize>,
    pub contract: Contract,
    pub body: Stmt,
}

/// The parts of `{decreases a1, a2}`, which are ordered as in a dictionary. Empty if there is none.
pub type Variant = Box<[Expr]>;

/// What stands between a procedure's name and `is`. Engines ignore it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Contract {
    pub requires: Vec<Cond>,
    pub ensures: Vec<Cond>,
    pub variant: Variant,
}

impl ProcDecl {
    /// One with no contract, whose parameters are integers.
    pub fn new(name: Name, parameters: Vec<Name>, body: Stmt) -> Self {
        let ranks = vec![0; parameters.len()];
        Self { name, parameters, ranks, contract: Contract::default(), body }
    }
}

impl Jump {
    pub const ALL: [Self; 2] = [Self::Break, Self::Continue];

    pub fn word(self) -> &'static str {
        ["break", "continue"][self as usize]
    }
}

impl StmtKind {
    /// A loop with no annotations.
    pub fn while_loop(test: Cond, body: Stmt) -> Self {
        let (invariants, variant) = Default::default();
        Self::While { invariants, variant, test: test.into(), body: body.into() }
    }

    pub fn repeat_loop(body: Stmt, test: Cond) -> Self {
        let (invariants, variant) = Default::default();
        Self::Repeat { invariants, variant, body: body.into(), test: test.into() }
    }

    /// A call with no arguments.
    pub fn call(name: Name) -> Self {
        Self::Call(Call { callee: name.into(), arguments: Vec::new() })
    }
}

impl ExprKind {
    pub fn makes_array(&self) -> bool {
        matches!(self, Self::Zeros(_) | Self::List(_) | Self::Array(_))
    }
}

impl Contract {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// Whether it says what the procedure does. A variant alone claims nothing.
    pub fn is_claim(&self) -> bool {
        !self.requires.is_empty() || !self.ensures.is_empty()
    }
}

impl Function {
    /// Those that need no definition, each with how many arguments it takes.
    pub const BUILT_IN: [(Self, usize); 4] =
        [(Self::Min, 2), (Self::Max, 2), (Self::Gcd, 2), (Self::Fib, 1)];

    pub fn signature(&self) -> Option<&Signature> {
        match self {
            Self::Defined(definition) => Some(&definition.signature.kind),
            Self::Itself(signature) => Some(signature),
            _ => None,
        }
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Power => "^",
            Self::Min => "min",
            Self::Max => "max",
            Self::Gcd => "gcd",
            Self::Fib => "fib",
            Self::Defined(definition) => &definition.signature.kind.name,
            Self::Itself(signature) => &signature.name,
        }
    }
}

impl Expr {
    /// The items of a tuple, or else just this.
    pub fn items(&self) -> &[Expr] {
        if let ExprKind::Tuple(items) = &self.kind { items } else { std::slice::from_ref(self) }
    }

    /// The sizes of a list in each dimension, and the elements, row after row.
    pub fn flattened(&self) -> (Vec<usize>, Vec<&Expr>) {
        let (mut sizes, mut level) = (Vec::new(), vec![self]);
        while let Some(ExprKind::List(first)) = level.first().map(|list| &list.kind) {
            sizes.push(first.len());
            let rows = level.iter().filter_map(|row| {
                if let ExprKind::List(items) = &row.kind { Some(items) } else { None }
            });
            level = rows.flatten().collect();
        }
        (sizes, level)
    }

    pub fn as_call_of_function(&self) -> Option<(&Function, &[Expr])> {
        let ExprKind::Logical(logical) = &self.kind else { return None };
        if let Logical::Call(function, arguments) = &**logical {
            Some((function, arguments))
        } else {
            None
        }
    }
}

impl From<Logical> for Expr {
    fn from(logical: Logical) -> Self {
        ExprKind::Logical(logical.into()).into()
    }
}

impl<Kind> Node<Kind> {
    pub fn new(kind: Kind, span: Span) -> Self {
        Self { kind, span }
    }
}

/// A node that no text gave rise to.
impl<Kind> From<Kind> for Node<Kind> {
    fn from(kind: Kind) -> Self {
        Self::new(kind, Span::default())
    }
}

impl<Kind: PartialEq> PartialEq for Node<Kind> {
    fn eq(&self, other: &Self) -> bool {
        self.kind == other.kind
    }
}

impl<Kind: Eq> Eq for Node<Kind> {}

impl<Kind: Hash> Hash for Node<Kind> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.kind.hash(hasher);
    }
}

impl PartialEq for Program {
    fn eq(&self, other: &Self) -> bool {
        self.body == other.body && self.declared == other.declared
    }
}

impl From<Body> for Program {
    fn from(body: Body) -> Self {
        Self {
            body,
            declared: Vec::new(),
            definitions: Vec::new(),
            comments: Vec::new(),
            needs_static_scope: None,
        }
    }
}
