"""PySide objects behind PythonQt's manners. Whatever desktop Slicer would refuse, or only complain of, raises."""

import enum
import inspect

from PySide6 import QtCore, QtWidgets

from . import rules


class EnumValue(int):
    """A plain integer to the caller, which still knows what PySide wants in its place."""

    def __new__(cls, member):
        value = super().__new__(cls, member.value)
        value.member = member
        return value


def wrap(value):
    if isinstance(value, enum.Enum):
        return EnumValue(value)
    if isinstance(value, list | tuple):
        return tuple(map(wrap, value))
    from_qt = any(base.__module__.startswith("PySide6") for base in type(value).__mro__)
    return Strict(value) if from_qt or hasattr(value, "SLICER_CLASS") else value


def real(value):
    """The object behind a strict one, for the host and for tests that act as the mouse."""
    if isinstance(value, Strict):
        return object.__getattribute__(value, "_real")
    if isinstance(value, list | tuple):
        return [real(one) for one in value]
    return value.member if isinstance(value, EnumValue) else value


def positional(function, name):
    def call(*arguments, **keywords):
        if keywords:
            raise TypeError(f"PythonQt takes no keyword arguments: {name}({', '.join(keywords)})")
        return wrap(function(*map(real, arguments)))

    return call


def _listed(name):
    """Whether each property is writable, the signals, and the methods."""
    writable = {key: one["writable"] for key, one in rules.slicer_properties(name).items()}
    methods = rules.slicer_members(name, "slots", "invokables", "decorators")
    return writable, rules.slicer_members(name, "signals"), methods


def _defined(kind):
    """The same, read off a stand-in. Names with an underscore are the host's own, and any signature is believed."""
    stand_ins = [base for base in kind.__mro__ if hasattr(base, "SLICER_CLASS")]
    members = {key: one for base in stand_ins for key, one in vars(base).items() if "_" not in key and key[0].islower()}
    members.pop("staticMetaObject", None)
    signals = {key for key, one in members.items() if isinstance(one, QtCore.Signal)}
    methods = {key for key, one in members.items() if inspect.isfunction(one)}
    return dict.fromkeys(members.keys() - signals - methods, True), {f"{key}(*)" for key in signals}, methods


class Members:
    """What Python may touch on one object: Qt's own members, and a stand-in's only if Slicer's class has them."""

    _known = {}  # noqa: RUF012

    @classmethod
    def of(cls, target):
        if type(target) not in cls._known:
            cls._known[type(target)] = cls(type(target))
        return cls._known[type(target)]

    def __init__(self, kind):
        self.name = getattr(kind, "SLICER_CLASS", kind.__name__)
        qt_class = next((base for base in kind.__mro__ if base.__module__.startswith("PySide6")), object)
        self.writable, self.signals, self.methods = _listed(self.name) if rules.LISTED else _defined(kind)
        self.own_properties = set(self.writable)
        self.methods |= rules.wrapped_methods(qt_class)
        if meta := getattr(qt_class, "staticMetaObject", None):
            self.methods |= {"parent"}
            for one in map(meta.property, range(meta.propertyCount())):
                self.writable.setdefault(one.name(), one.isWritable())
            for one in map(meta.method, range(meta.methodCount())):
                if one.methodType() == QtCore.QMetaMethod.MethodType.Signal:
                    self.signals.add(bytes(one.methodSignature().data()).decode())
                elif one.access() != QtCore.QMetaMethod.Access.Private:
                    self.methods.add(bytes(one.name().data()).decode())


class Strict:
    def __init__(self, target):
        object.__setattr__(self, "_real", target)

    def __getattr__(self, name):
        target, members = real(self), Members.of(real(self))
        if name == "name" and "objectName" in members.writable and "name" not in members.writable:
            name = "objectName"
        if name in members.own_properties:
            return wrap(getattr(target, name))
        if name in members.writable:
            return wrap(target.property(name))
        if any(signal.startswith(f"{name}(") for signal in members.signals):
            return StrictSignal(target, name)
        if name in members.methods:
            return positional(getattr(target, name), f"{members.name}.{name}")
        raise AttributeError(f"{members.name} has no attribute named {name!r} in Slicer")

    def __setattr__(self, name, value):
        target, members = real(self), Members.of(real(self))
        name = "objectName" if name == "name" else name
        if not members.writable.get(name):
            raise AttributeError(f"{members.name} has no writable property named {name!r} in Slicer")
        if name in members.own_properties:
            getattr(target, name)  # a property that the stand-in lacks must not pass for set
            setattr(target, name, real(value))
        elif not target.setProperty(name, real(value)):
            raise AttributeError(f"{members.name}.{name} does not take {value!r}")

    def __eq__(self, other):
        return real(self) is real(other)

    def __hash__(self):
        return id(real(self))

    def connect(self, signature, callback):
        return self._signal(signature).connect(callback)

    def disconnect(self, signature, callback):
        return self._signal(signature).disconnect(callback)

    def _signal(self, signature):
        members = Members.of(real(self))
        name, _, types = signature.rstrip(")").partition("(")
        if not {signature.replace(" ", ""), f"{name}(*)"} & members.signals:
            raise ValueError(f"{members.name} has no signal {signature}")
        return StrictSignal(real(self), name, len(types.split(",")) if types else 0)


class StrictSignal:
    """As in PythonQt, a callback gets as many of the signal's arguments as it has parameters."""

    def __init__(self, target, name, count=None):
        self._signal, self._name, self._count = getattr(target, name), name, count
        if name == "clicked" and isinstance(target, QtWidgets.QAbstractButton):
            self._signal = self._signal[bool]  # PySide would choose the overload without the argument
        self._relays = target.__dict__.setdefault("relays", {})

    def connect(self, callback):
        parameters = inspect.signature(callback).parameters.values()
        takes = None if any(one.kind is one.VAR_POSITIONAL for one in parameters) else len(parameters)

        def relay(*arguments):
            callback(*map(wrap, arguments[: self._count][:takes]))

        self._relays[self._name, callback] = relay
        self._signal.connect(relay)
        return True

    def disconnect(self, callback):
        relay = self._relays.pop((self._name, callback), None)
        return bool(relay and self._signal.disconnect(relay))


class StrictClass:
    """A class as `qt` or `ctk` offers it: a constructor, static methods and enum values."""

    def __init__(self, kind):
        self._kind = kind

    def __call__(self, *arguments, **keywords):
        return positional(self._kind, self._kind.__name__)(*arguments, **keywords)

    def __getattr__(self, name):
        kind = self._kind
        if name in rules.wrapped_methods(kind) and hasattr(kind, name):
            return positional(getattr(kind, name), name)
        enums = [one for entry in rules.lineage(getattr(kind, "SLICER_CLASS", "")) for one in entry["enums"].values()]
        if isinstance(vars(kind).get(name), int) and (not rules.LISTED or any(name in values for values in enums)):
            return getattr(kind, name)
        for nested in (getattr(kind, key) for key in dir(kind) if key[0].isupper()):
            if isinstance(nested, enum.EnumMeta) and name in nested.__members__:
                return EnumValue(nested[name])
        raise AttributeError(f"{kind.__name__} has no attribute named {name!r} in Slicer")
