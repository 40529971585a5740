"""From the plan of a unit and its CABAC data to NAL units, with the shortest headers that say the plan."""

from dataclasses import dataclass
from functools import lru_cache

from mvrc._h264.syntax import nal
from mvrc._h264.syntax.config import WEIGHT_SHIFT, CodedPicture, StreamConfig, Weight
from mvrc._h264.syntax.parameter_sets import POC_STEP, Pps, Sps, base_sps, picture_sets
from mvrc._h264.syntax.references import Marking, Modification, initial_lists, modified
from mvrc._h264.syntax.slice_header import SliceHeader, WeightTable, is_weighted, write_slice_header
from mvrc._structure.plan import PicturePlan, UnitPlan, ViewPlan

_RAW_MB_BITS = 3072
_UNKNOWN_FRAME = -1  # what a decoder invents for the references that it missed by seeking


@dataclass(frozen=True, slots=True)
class _ViewHeaders:
    prefix: bytes | None
    nal_header: bytes
    pps: Pps
    list_sizes: tuple[int, ...]
    modifications: tuple[list[Modification], ...]


@dataclass(frozen=True, slots=True)
class UnitHeaders:
    """All that a unit's slice headers say, but for what the picture encoder decides."""

    config: StreamConfig
    sps: Sps
    frame_num: int
    poc_lsb: int
    idr_pic_id: int | None
    is_reference: bool
    dropped_ages: tuple[int, ...] | None
    views: tuple[_ViewHeaders, ...]

    def nal_units(self, view_index: int, picture: CodedPicture) -> list[bytes]:
        """The escaped NAL units of `unit.pictures[view_index]`, without start codes."""
        view = self.views[view_index]
        lists = len(view.list_sizes)
        header = SliceHeader(
            first_mb=0,
            qp=0,
            frame_num=self.frame_num,
            poc_lsb=self.poc_lsb,
            idr_pic_id=self.idr_pic_id,
            is_reference=self.is_reference,
            list_sizes=view.list_sizes,
            modifications=view.modifications,
            weights=_weight_table(picture.weights[:lists]) if is_weighted(view.pps, lists) else None,
            dropped_ages=self.dropped_ages,
            deblocking=(0, self.config.deblock_offset, self.config.deblock_offset),
            states_picture_type=self.config.player.disc_syntax,
        )
        if header.weights and tuple(map(len, header.weights.lists)) != view.list_sizes:
            raise ValueError("a weighted picture needs one weight for each entry of each list")
        slices = []
        for coded in picture.slices:
            header.first_mb, header.qp = coded.first_mb, coded.qp
            opening = write_slice_header(header, self.sps, view.pps).aligned(ones=True)
            slices.append(view.nal_header + nal.escape(opening + coded.data))
        slices[-1] += nal.CABAC_ZERO_WORD * self._zero_words(picture, sum(map(len, slices)))
        return [unit for coded in slices for unit in (view.prefix, coded)] if view.prefix else slices

    def _zero_words(self, picture: CodedPicture, vcl_bytes: int) -> int:
        """How many keep the bins within 32/3 a byte and RawMbBits/32 a macroblock (7.4.2.10)."""
        macroblocks = self.config.format.mb_width * self.config.format.mb_height
        bins = sum(coded.bins for coded in picture.slices) - _RAW_MB_BITS * macroblocks // 32
        return max(0, -((32 * vcl_bytes - 3 * bins) // (32 * len(nal.CABAC_ZERO_WORD))))


@lru_cache(maxsize=64)
def _weight_table(lists: tuple[tuple[Weight, ...], ...]) -> WeightTable:
    """Halving every scale with the denominator leaves (8-274) to (8-276) unchanged, and costs fewer bits."""
    shared = 1 << WEIGHT_SHIFT
    for weights in lists:
        for weight in weights:
            shared |= weight.scale
    halvings = (shared & -shared).bit_length() - 1
    reduced = tuple(tuple(Weight(w.scale >> halvings, w.offset) for w in weights) for weights in lists)
    return WeightTable(WEIGHT_SHIFT - halvings, reduced)


class SliceWriter:
    """Follows a decoder's state through a stream, or through a chunk that starts with an IDR unit."""

    def __init__(self, config: StreamConfig) -> None:
        self._config = config
        self._sps = base_sps(config)
        self._pps = picture_sets(config)
        self._marking = Marking(config.max_references, self._sps.frame_num_bits)
        self._referenced_views = {view for plan in config.views for view in (*plan.list0, *plan.list1)}
        self._idr_frame = self._key_frame = 0

    def begin(self, unit: UnitPlan) -> UnitHeaders:
        """Call once for each unit, in coding order."""
        marking = self._marking
        if unit.idr:
            marking.reset()
            self._idr_frame = unit.frame
        if unit.key:
            self._key_frame = unit.frame
        marked = unit.is_reference or unit.makes_room
        dropped = self._dropped(unit) if marked else None
        states = self._decoder_states(unit)
        headers = UnitHeaders(
            config=self._config,
            sps=self._sps,
            frame_num=marking.frame_num,
            poc_lsb=POC_STEP * (unit.frame - self._idr_frame) % (1 << self._sps.poc_bits),
            idr_pic_id=unit.frame & 1 if unit.idr else None,  # adjacent IDR units are adjacent frames
            is_reference=marked,
            dropped_ages=None if dropped is None else tuple(map(marking.age, dropped)),
            views=tuple(
                self._view_headers(unit, picture, view, states)
                for picture, view in zip(unit.pictures, self._config.views, strict=True)
            ),
        )
        if marked:
            marking.store(unit.frame, dropped)
        return headers

    def _dropped(self, unit: UnitPlan) -> list[int] | None:
        """The frames to drop by command, or None where the sliding window will do."""
        held = list(self._marking.numbers)
        dropped = [frame for frame in held if frame not in unit.retained]
        return None if dropped == held[: len(held) >= self._marking.capacity] else dropped

    def _decoder_states(self, unit: UnitPlan) -> list[list[int]]:
        """The references that a decoder may hold: all, or what it has after seeking to an open GOP."""
        held = list(self._marking.numbers)
        if self._key_frame == self._idr_frame or unit.frame < self._key_frame:
            return [held]
        recent = [frame for frame in held if frame >= self._key_frame]
        if len(recent) == self._marking.capacity:
            return [held]
        return [held, recent, [_UNKNOWN_FRAME, *recent]]

    def _view_headers(
        self, unit: UnitPlan, picture: PicturePlan, view: ViewPlan, states: list[list[int]]
    ) -> _ViewHeaders:
        lists = (picture.list0, picture.list1)[: "IPB".index(picture.type)]
        initials = [initial_lists(held, unit.frame, view, len(lists)) for held in states]
        modifications = []
        for index, wanted in enumerate(lists):
            count = 0
            while any(
                modified(initial[index], wanted[:count], len(wanted)) != wanted for initial in initials
            ):
                count += 1
            views = view.list1 if index else view.list0
            modifications.append(self._marking.commands(wanted[:count], unit.frame, views))

        base = view is self._config.views[0]
        ref_idc = 3 if unit.idr else 2 if unit.is_reference or unit.makes_room else 0
        extended = nal.mvc_header(
            nal.PREFIX if base else nal.VIEW_SLICE,
            ref_idc,
            view.view,
            idr=unit.idr,
            anchor=unit.key,
            inter_view=base or view.view in self._referenced_views,  # as inferred where prefixes are lost
        )
        prefixed = base and len(self._config.views) > 1 and not self._config.player.disc_syntax
        return _ViewHeaders(
            prefix=extended if prefixed else None,
            nal_header=bytes([ref_idc << 5 | (nal.IDR_SLICE if unit.idr else nal.SLICE)])
            if base
            else extended,
            pps=self._pps[not base],
            list_sizes=tuple(map(len, lists)),
            modifications=tuple(modifications),
        )
