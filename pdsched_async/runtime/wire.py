"""Messages and their self-delimiting encoding: a tag, then each field in Elias's delta code."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import ClassVar, ParamSpec, TypeVar, cast

from pydantic import BaseModel, ConfigDict, NonNegativeInt

TAG_BITS = 6

Natural = NonNegativeInt


class Message(BaseModel):
    """What actors send each other. Every field is a `Natural` or a bool."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, defer_build=True)

    kind: ClassVar[str]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.kind = re.sub(r"(?<=.)(?=[A-Z])", "_", cls.__name__).lower()


Kind = TypeVar("Kind", bound=Message)
Fields = ParamSpec("Fields")


def maker(kind: Callable[Fields, Kind]) -> Callable[Fields, Kind]:
    """Builds and validates a message as its class does, in three quarters of the time."""
    model = cast(type[Kind], kind)

    def make(**fields: object) -> Kind:
        message: Kind = model.__pydantic_validator__.validate_python(fields)
        return message

    return cast(Callable[Fields, Kind], make)


def _code_length(width: int) -> int:
    """Of a number of so many binary digits."""
    return 2 * (width + 1).bit_length() - 1 + max(width - 1, 0)


_CODE_LENGTHS = tuple(map(_code_length, range(256)))


def size_in_bits(message: Message) -> int:
    """The length of the message's encoding, without building it."""
    bits = TAG_BITS
    try:
        for value in message.__dict__.values():
            bits += _CODE_LENGTHS[value.bit_length()]
    except IndexError:
        return TAG_BITS + sum(map(_code_length, map(int.bit_length, message.__dict__.values())))
    return bits


def _encode_number(number: int) -> str:
    width = format(number.bit_length() + 1, "b")
    return "0" * (len(width) - 1) + width + format(number, "b")[1:]


def _decode_number(bits: str, at: int) -> tuple[int, int]:
    zeros = bits.index("1", at) - at
    digits_at = at + 2 * zeros + 1
    width = int(bits[at + zeros : digits_at], 2) - 1
    if width == 0:
        return 0, digits_at
    end = digits_at + width - 1
    return int("1" + bits[digits_at:end], 2), end


class Codec:
    """Encodes a fixed list of message kinds. A kind's tag is its position in the list."""

    def __init__(self, kinds: Sequence[type[Message]]) -> None:
        if len(kinds) > 1 << TAG_BITS:
            raise ValueError(f"{len(kinds)} message kinds do not fit a {TAG_BITS}-bit tag")
        self.kinds = tuple(kinds)
        self._tags = {kind: tag for tag, kind in enumerate(kinds)}
        self._names = [tuple(kind.model_fields) for kind in kinds]

    def encode(self, message: Message) -> str:
        """The message as a string of 0s and 1s."""
        tag, *numbers = self.pack(message)
        return format(tag, f"0{TAG_BITS}b") + "".join(map(_encode_number, numbers))

    def decode(self, bits: str) -> tuple[Message, str]:
        """The message at the front of `bits`, and the bits after it."""
        tag, at = int(bits[:TAG_BITS], 2), TAG_BITS
        numbers: list[int] = [tag]
        for field in self.kinds[tag].model_fields.values():
            number, at = _decode_number(bits, at)
            numbers.append(bool(number) if field.annotation is bool else number)
        if at > len(bits):
            raise ValueError("the bits end inside a message")
        return self.unpack(numbers), bits[at:]

    def pack(self, message: Message) -> tuple[int, ...]:
        """The tag and the fields, which pickle several times faster than the model."""
        return (self._tags[type(message)], *message.__dict__.values())

    def unpack(self, numbers: Iterable[int]) -> Message:
        tag, *fields = numbers
        return self.kinds[tag](**dict(zip(self._names[tag], fields, strict=True)))
