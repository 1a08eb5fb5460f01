"""Reads one procedure into instructions."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from xlrel.core import limits
from xlrel.formula.vba import syntax
from xlrel.formula.vba.grammar import Grammar
from xlrel.formula.vba.syntax import Assign, Binary, Expression, Held, Index, Jump, JumpUnless, Label, Literal, Name
from xlrel.formula.vba.tokens import END, Cursor, Line, Unreadable, word_set
from xlrel.formula.vba.values import Typed

_OUTSIDE = word_set(
    "open close print write input line get put seek lock unlock name kill mkdir rmdir chdir chdrive filecopy "
    "setattr reset width sendkeys appactivate savesetting deletesetting randomize stop gosub return lset rset "
    "raiseevent load unload error"
)
_RELATIONS = ("=", "<>", "<", ">", "<=", ">=")


@dataclass
class _Block:
    word: str
    end: Label = field(default_factory=Label)
    otherwise: Label | None = None  # where a failed If or Case goes on
    top: Label = field(default_factory=Label)
    subject: Held | None = None
    advance: Assign | None = None


class Statements(Grammar):
    """A statement that cannot be read is refused when it is reached. Broken nesting refuses the whole procedure."""

    def __init__(self, default_kinds: Mapping[str, str]) -> None:
        super().__init__(default_kinds)
        self.body, self.line = syntax.Body(), 0
        self._blocks: list[_Block] = []
        self._labels: dict[str, Label] = defaultdict(Label)
        self._exit = Label()
        self._openers: dict[str, Callable[[], None]] = {
            "if": self._if,
            "elseif": self._else_if,
            "else": lambda: self._alternative("if"),
            "select": self._select,
            "case": self._case,
            "for": self._for,
            "next": self._next,
            "do": lambda: self._do("do"),
            "while": lambda: self._do("while"),
            "loop": lambda: self._loop("do"),
            "wend": lambda: self._loop("while"),
            "with": self._with,
            "end": self._end,
            "endif": lambda: self._close("if"),
        }

    def read(self, heading: Line, lines: Sequence[Line], has_result: bool) -> syntax.Body:
        """Parse a procedure into its Body. `heading` starts at the procedure's name."""
        self.cursor, self.line = Cursor(heading.tokens), heading.number
        name, body = self.cursor.name(), self.body
        if self.cursor.accept("(") and not self.cursor.accept(")"):
            body.parameters = self.variables()
            self.cursor.expect(")")
        self._declare(body.parameters)
        if has_result:
            kind = self.kind_of(name)
            self._declare([syntax.Variable(name.word, f"{kind}()" if self.cursor.accept("(", ")") else kind)])
        self._rest_of_line()
        for self.line, tokens in lines:
            limits.check_time()
            self.cursor = Cursor(tokens)
            self._label()
            self._rest_of_line()
        if self._blocks or any(label.place < 0 for label in self._labels.values()):
            raise Unreadable("a block that is never closed, or a label that is missing")
        self._place(self._exit)
        self._join_backward_jumps()
        return body

    def _join_backward_jumps(self) -> None:
        """Route all backward jumps to a label through the last of them, so that all points go round a loop together."""
        named, last = set(self._labels.values()), dict[Label, int]()
        for place, instruction in reversed(list(enumerate(self.body.instructions))):
            if type(instruction) is Jump and instruction.to in named and instruction.to.place <= place:
                latest = last.setdefault(instruction.to, place)
                self.body.instructions[place] = instruction if latest == place else Jump(Label(latest))

    def _label(self) -> None:
        first = self.cursor.peek()
        is_word = first.kind == "name" and first.word not in self._openers and self.cursor.peek(1).word == ":"
        if first.kind == "number" or is_word:
            self._place(self._labels[self.cursor.take().text.lower()])

    def _rest_of_line(self, until_else: bool = False) -> None:
        cursor = self.cursor
        while cursor.peek() is not END and not (until_else and cursor.peek().word == "else"):
            if cursor.accept(":"):
                continue
            if opener := self._openers.get(cursor.peek().word):
                cursor.take()
                opener()
                continue
            start, size = cursor.place, len(self.body.instructions)
            try:
                self._simple()
                if not cursor.at_end:
                    raise cursor.unexpected()
            except Unreadable as reason:
                if cursor.tokens[start].word in ("dim", "const", "static"):  # declarations apply even if never reached
                    raise
                del self.body.instructions[size:], self.body.lines[size:]
                self._emit(syntax.Refused(str(reason)))
                cursor.place = start + 1
                while not cursor.at_end:
                    cursor.take()

    def _simple(self) -> None:
        cursor, first = self.cursor, self.cursor.peek()
        if first.word in ("dim", "const", "static"):
            self._declare(self.variables(cursor.take().word))
        elif cursor.accept("redim"):
            self._redim()
        elif cursor.accept("erase"):
            for argument in self.arguments():
                self._emit(syntax.Erase(argument.value or Literal(None)))
        elif cursor.accept("exit"):
            word = cursor.take().word
            self._emit(Jump(self._innermost(word).end if word in ("for", "do") else self._exit))
        elif cursor.accept("goto"):
            self._emit(Jump(self._target()))
        elif cursor.accept("on", "error", "resume", "next"):
            self._emit(syntax.OnError(None, resumes_next=True))
        elif cursor.accept("on", "error", "goto"):
            is_off = cursor.peek().text == "0" and cursor.take()
            self._emit(syntax.OnError(None if is_off else self._target()))
        elif cursor.accept("resume"):
            if cursor.at_end:
                raise Unreadable("Resume without Next or a label")
            self._emit(syntax.Resume(None if cursor.accept("next") else self._target()))
        elif cursor.accept("debug", ".", "print") or cursor.accept("debug", ".", "assert"):
            while not cursor.at_end:
                if not (cursor.accept(";") or cursor.accept(",")):
                    self._hold(self.expression())
        elif cursor.accept("call"):
            self._emit(syntax.Evaluate(self.chain()))
        elif first.word in _OUTSIDE and cursor.peek(1).word not in ("=", "(", "."):
            raise Unreadable(f"the statement {first.text}")
        else:
            self._assignment_or_call()

    def _assignment_or_call(self) -> None:
        cursor = self.cursor
        is_set = cursor.accept("set")
        cursor.accept("let")
        start, target = cursor.place, self.chain()
        if cursor.accept("="):
            self._emit(Assign(target, self.expression(), is_set))
            return
        cursor.place = start
        callee = self.chain(starts_call=True)
        self._emit(syntax.Evaluate(callee if cursor.at_end else Index(callee, self.arguments())))

    def _redim(self) -> None:
        cursor, preserve = self.cursor, self.cursor.accept("preserve")
        while True:
            target: Expression = self.subjects[-1] if self.subjects and cursor.peek().word == "." else self._name()
            while cursor.accept("."):
                target = syntax.Member(target, cursor.name().word)
            cursor.expect("(")
            bounds = self.bounds()
            self._emit(syntax.ReDim(target, bounds, self.type_name() if cursor.accept("as") else None, preserve))
            if not cursor.accept(","):
                return

    def _name(self) -> Name:
        """Read the array's name in a ReDim. That may be its first mention, so note any type suffix."""
        token = self.cursor.name()
        if token.text.lower() != token.word:
            self.suffixed[token.word] = self.kind_of(token)
        return Name(token.word)

    def _if(self) -> None:
        self._blocks.append(_Block("if"))
        self._test(self.expression())
        self.cursor.expect("then")
        if self.cursor.peek() is not END:
            if len(self._blocks) > limits.FORMULA_NESTING:
                raise Unreadable("blocks that are nested too deeply")
            self._inline_branch()
            if self.cursor.accept("else"):
                self._alternative("if")
                self._inline_branch()
            self._close("if")

    def _inline_branch(self) -> None:
        if self.cursor.peek().kind == "number":
            self._emit(Jump(self._target()))
        self._rest_of_line(until_else=True)

    def _else_if(self) -> None:
        self._alternative("if")
        self._test(self.expression())
        self.cursor.expect("then")

    def _test(self, condition: Expression) -> None:
        otherwise = self._blocks[-1].otherwise = Label()
        self._emit(JumpUnless(condition, otherwise))

    def _alternative(self, word: str) -> None:
        block = self._open(word)
        if block.otherwise:
            self._emit(Jump(block.end))
            self._place(block.otherwise)
            block.otherwise = None

    def _select(self) -> None:
        self.cursor.expect("case")
        self._blocks.append(_Block("select", subject=self._hold(self.expression())))

    def _case(self) -> None:
        self._alternative("select")
        cursor, subject = self.cursor, self._blocks[-1].subject
        if cursor.accept("else") or subject is None:
            return
        matched = Label()
        while True:
            cursor.accept("is")
            relation = cursor.take().word if cursor.peek().word in _RELATIONS else "="
            value = self.expression()
            test = Binary(relation, subject, value)
            if cursor.accept("to"):
                test = Binary("and", Binary(">=", subject, value), Binary("<=", subject, self.expression()))
            if not cursor.accept(","):
                break
            self._emit(JumpUnless(syntax.Unary("not", test), matched))
        self._test(test)
        self._place(matched)

    def _for(self) -> None:
        cursor, block = self.cursor, _Block("for")
        if cursor.accept("each"):
            target = Name(cursor.name().word)
            cursor.expect("in")
            collection, position = self._hold(self.expression(), as_object=True), self._hold(Literal(0.0))
            test: syntax.Instruction = syntax.NextItem(target, collection, position, block.end)
        else:
            counter = self.chain()
            cursor.expect("=")
            start = self._hold(self.expression())
            cursor.expect("to")
            limit = self._hold(self.expression())
            step = self._hold(self.expression() if cursor.accept("step") else Literal(Typed("integer", 1.0)))
            self._emit(Assign(counter, start))
            test = syntax.ForTest(counter, limit, step, block.end)
            block.advance = Assign(counter, Binary("+", counter, step))
        self._blocks.append(block)
        self._place(block.top)
        self._emit(test)

    def _next(self) -> None:
        for _ in self.arguments():
            block = self._open("for")
            if block.advance:
                self._emit(block.advance)
            self._emit(Jump(block.top))
            self._close("for")

    def _do(self, word: str) -> None:
        self._blocks.append(block := _Block(word))
        self._place(block.top)
        self._leave_unless(block, is_while=word == "while")

    def _loop(self, word: str) -> None:
        block = self._open(word)
        self._leave_unless(block)
        self._emit(Jump(block.top))
        self._close(word)

    def _leave_unless(self, block: _Block, is_while: bool = False) -> None:
        if is_while or self.cursor.accept("while"):
            self._emit(JumpUnless(self.expression(), block.end))
        elif self.cursor.accept("until"):
            self._emit(JumpUnless(syntax.Unary("until", self.expression()), block.end))

    def _with(self) -> None:
        self.subjects.append(self._hold(self.expression(), as_object=True))
        self._blocks.append(_Block("with"))

    def _end(self) -> None:
        word = "" if self.cursor.at_end else self.cursor.take().word
        if not word:
            self._emit(syntax.Refused("the statement End"))
        elif word not in ("function", "sub", "property"):
            self._close(word)
        if word == "with":
            self.subjects.pop()

    def _open(self, word: str) -> _Block:
        if not self._blocks or self._blocks[-1].word != word:
            raise Unreadable("blocks that do not nest")
        return self._blocks[-1]

    def _innermost(self, word: str) -> _Block:
        for block in reversed(self._blocks):
            if block.word == word:
                return block
        raise Unreadable("Exit outside its loop")

    def _close(self, word: str) -> None:
        block = self._open(word)
        self._place(block.otherwise or Label())
        self._place(self._blocks.pop().end)

    def _target(self) -> Label:
        if self.cursor.peek().kind not in ("name", "number"):
            raise self.cursor.unexpected()
        return self._labels[self.cursor.take().text.lower()]

    def _hold(self, source: Expression, as_object: bool = False) -> Held:
        held = Held(f"#{len(self.body.instructions)}", source)
        self._emit(syntax.Hold(held, as_object))
        return held

    def _declare(self, variables: Sequence[syntax.Variable]) -> None:
        self.body.variables.update((variable.name, variable) for variable in variables)

    def _place(self, label: Label) -> None:
        label.place = len(self.body.instructions)

    def _emit(self, instruction: syntax.Instruction) -> None:
        self.body.instructions.append(instruction)
        self.body.lines.append(self.line)
