"""Moving a slice from a single-layer stream (7.3.6.1) into a layer of a multiview one (F.7.3.6.1)."""

from mvrc._h264.syntax.bits import BitWriter, require
from mvrc._h264.syntax.nal import escape
from mvrc._hevc.fields import FieldReader
from mvrc._hevc.nal import CRA, HEADER_BYTES, IDR, IRAP, nal_type, nal_unit, rbsp_of
from mvrc._hevc.parameter_sets import HevcPps, HevcSps

_B, _P, _I = range(3)
_HEADER_ROOM = 4096  # a header is longest by its entry points: up to 4 bytes for each row of blocks


def _skip_reference_picture_set(fields: FieldReader) -> None:
    """7.3.7, where the SPS has no set to predict from."""
    require(not fields.flag(), "a slice takes its references from the SPS")
    for _ in range(fields.ue() + fields.ue()):
        fields.skip_codes(1)
        fields.flag()


def _skip_weights(fields: FieldReader, lists: list[int]) -> None:
    """7.3.6.3. Every reference has its flags, since none lies in this access unit."""
    fields.skip_codes(2)
    for length in lists:
        luma, chroma = fields.u(length), fields.u(length)
        fields.skip_codes(2 * luma.bit_count() + 4 * chroma.bit_count())


def _skip_prediction(fields: FieldReader, pps: HevcPps, slice_type: int, temporal_mvp: bool) -> None:
    lists = list(pps.references[: 2 if slice_type == _B else 1])
    if fields.flag():  # num_ref_idx_active_override_flag
        lists = [fields.ue() + 1 for _ in lists]
    fields.u((slice_type == _B) + pps.cabac_init)  # mvd_l1_zero_flag, cabac_init_flag
    if temporal_mvp:
        from_first_list = slice_type == _P or fields.flag()
        fields.skip_codes(lists[0 if from_first_list else 1] > 1)  # collocated_ref_idx
    if pps.weighted[slice_type == _B]:
        _skip_weights(fields, lists)
    fields.skip_codes(1)  # five_minus_max_num_merge_cand


def moved(nal: bytes, sps: HevcSps, pps: HevcPps, *, layer: int, order: int) -> bytes:
    """The slice in a layer, with that layer's PPS and the picture order count `order`.

    Its data stays the same and it predicts from no other layer, so it decodes to the same picture.
    """
    kind, opening = nal_type(nal), rbsp_of(nal[:_HEADER_ROOM])
    new_kind = CRA if kind in IDR and (layer or order) else kind
    fields, header = FieldReader(opening), BitWriter()
    require(fields.flag(), "a picture has several slices")
    fields.u(kind in IRAP)  # no_output_of_prior_pics_flag
    header.u(*fields.since(0))
    fields.skip_codes(1)  # slice_pic_parameter_set_id
    slice_type, temporal_mvp = fields.ue(), False
    header.ue(layer).ue(slice_type)
    if new_kind not in IDR:
        header.u(sps.poc_bits, order % (1 << sps.poc_bits))
    if kind not in IDR:
        fields.u(sps.poc_bits)
        start = fields.position
        _skip_reference_picture_set(fields)
        temporal_mvp = sps.temporal_mvp and fields.flag()
        header.u(*fields.since(start))
    elif new_kind == CRA:  # an empty reference picture set, and no temporal vector prediction
        header.flag(False).ue(0).ue(0).u(sps.temporal_mvp, 0)
    if layer:
        header.flag(False)  # inter_layer_pred_enabled_flag

    start = fields.position
    sao = sps.sao and fields.u(2)
    if slice_type != _I:
        _skip_prediction(fields, pps, slice_type, temporal_mvp)
    fields.skip_codes(1 + 2 * pps.slice_chroma_offsets)  # the QP and its offsets
    if pps.filter_across_slices and (sao or pps.deblocking):
        fields.flag()
    if pps.wavefronts and (entry_points := fields.ue()):
        fields.u(entry_points * (fields.ue() + 1))
    header.u(*fields.since(start))
    require(
        fields.flag() and not fields.u(-fields.position % 8), "a slice header does not end where it should"
    )

    # Either header's last byte holds a one, so the data keeps the escapes that its entry points count.
    data = nal[HEADER_BYTES + len(escape(opening[: fields.position // 8])) :]
    return nal_unit(new_kind, header.rbsp(), layer=layer) + data
