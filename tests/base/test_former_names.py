from mse.base.former_names import FormerNames


class Base(FormerNames):
    _former_names = {"old_hook": "hook", "old_value": "value"}  # noqa: RUF012

    def hook(self):
        return "ours"

    @property
    def value(self):
        return 1


def test_a_former_name_can_be_called():
    assert (Base().old_hook(), Base().old_value) == ("ours", 1)


def test_overriding_either_name_overrides_both():
    class Old(Base):
        old_value = 2

        def old_hook(self):
            return f"theirs and {super().old_hook()}"

    class New(Base):
        def hook(self):
            return "new"

    assert (Old().hook(), Old().value, New().old_hook()) == ("theirs and ours", 2, "new")
