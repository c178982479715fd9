#include "slice_consumer.h"

#include "scheduler_internals.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::gnss_integrity {

namespace {

// A radio's true rate can differ a little from the nominal one, which adds up between two tags.
constexpr double rate_rounding = 1e-5;
// Like a clock that runs backwards, this adds no time and ends every track.
constexpr double unknown_loss = -1;

bool is_time(const pmt::pmt_t& value)
{
    return pmt::is_tuple(value) && pmt::length(value) == 2 &&
           (pmt::is_uint64(pmt::tuple_ref(value, 0)) ||
            pmt::is_integer(pmt::tuple_ref(value, 0))) &&
           pmt::is_real(pmt::tuple_ref(value, 1));
}

} // namespace

slice_consumer::slice_consumer(const receiver_config& config)
    : d_sample_rate_hz(config.sample_rate_hz), d_slicer(config),
      d_frame_samples(slices_per_frame * frame_layout(config).slice_samples)
{
    set_tag_propagation_policy(TPP_DONT);
}

void slice_consumer::forecast(int /*noutput_items*/, gr_vector_int& ninput_items_required)
{
    const bool needs_input = !d_ended && !has_item() && !scheduler::source_finished(*this);
    std::fill(ninput_items_required.begin(), ninput_items_required.end(), needs_input ? 2 : 0);
}

int slice_consumer::general_work(int noutput_items,
                                 gr_vector_int& ninput_items,
                                 gr_vector_const_void_star& input_items,
                                 gr_vector_void_star& output_items)
{
    if (!d_ended && !has_item()) {
        const int available = *std::min_element(ninput_items.begin(), ninput_items.end());
        if (available > 1) {
            // A frame at a time, or the source would idle until its whole buffer is done with.
            consume_each(read(input_items, std::min(available - 1, d_frame_samples)));
            d_behind = scheduler::waiting_items(*this) > d_frame_samples;
        } else if (available == 1 && scheduler::source_finished(*this)) {
            consume_each(read(input_items, available));
            if (!d_slicer.empty()) {
                flush_slice();
            }
            end_input();
            d_ended = true;
        } else if (nitems_read(0) == 0 && scheduler::source_finished(*this)) {
            end_input();
            d_ended = true;
        }
    }
    const int room = std::min(noutput_items, scheduler::items_before_wrap(*this));
    int produced = 0;
    for (; produced < room && has_item(); ++produced) {
        const auto place = [&](std::size_t port) {
            const std::size_t item_bytes = output_signature()->sizeof_stream_item(port);
            return static_cast<std::byte*>(output_items[port]) + produced * item_bytes;
        };
        for (std::size_t port = 1; port < output_items.size(); ++port) {
            write_further_item(port, place(port));
        }
        write_item(place(0));
    }
    if (produced == 0 && !d_ended) {
        scheduler::run_on_beside_reader(*this);
    }
    return produced == 0 && d_ended ? WORK_DONE : produced;
}

int slice_consumer::read(const gr_vector_const_void_star& input_items, int available)
{
    const uint64_t first = nitems_read(0);
    std::vector<gr::tag_t> tags;
    get_tags_in_range(tags, 0, first, first + available);
    std::stable_sort(tags.begin(), tags.end(), gr::tag_t::offset_compare);
    auto tag = tags.begin();
    int taken = 0;
    // Stopping at the first finished item keeps the latency and the queue short.
    while (taken < available && !has_item()) {
        const auto later = std::find_if(
            tag, tags.end(), [&](const gr::tag_t& other) { return other.offset != first + taken; });
        handle_tags(std::exchange(tag, later), later);
        const int until = tag == tags.end() ? available : static_cast<int>(tag->offset - first);
        taken += d_slicer.fill(input_items, taken, until - taken);
        if (d_slicer.full()) {
            flush_slice();
        }
    }
    return taken;
}

void slice_consumer::flush_slice()
{
    add_slice(d_slicer.finish());
    d_slicer.advance();
    if (!wants_next_slice()) {
        d_slicer.skim(wanted_head());
    }
}

void slice_consumer::handle_tags(tag_iterator first, tag_iterator end)
{
    static const pmt::pmt_t time_key = pmt::intern("rx_time");
    static const pmt::pmt_t frequency_key = pmt::intern("rx_freq");
    static const pmt::pmt_t rate_key = pmt::intern("rx_rate");
    const std::optional<double> previous_hz = d_frequency_hz;
    bool tuned = false;
    bool timed = false;
    double lost_samples = 0;
    for (auto tag = first; tag != end; ++tag) {
        if (pmt::eq(tag->key, time_key) && is_time(tag->value)) {
            lost_samples += lost_before(*tag);
            timed = true;
        } else if (pmt::eq(tag->key, frequency_key) && pmt::is_real(tag->value)) {
            d_frequency_hz = pmt::to_double(tag->value);
            tuned = previous_hz.has_value();
        } else if (pmt::eq(tag->key, rate_key) && pmt::is_real(tag->value) &&
                   std::abs(pmt::to_double(tag->value) / d_sample_rate_hz - 1) < rate_rounding) {
            d_sample_rate_hz = pmt::to_double(tag->value);
        }
    }
    // A radio gives the same tags after an overflow and after a retune, even one to the same
    // frequency. It is a gap only if the clock and the count of samples disagree.
    // Without a clock, gr-soapy marks an overflow by giving the frequency again.
    if (tuned && !timed && d_frequency_hz == previous_hz) {
        lost_samples = unknown_loss;
    }
    const bool gap = std::abs(lost_samples) >= 0.5;
    if (gap) {
        d_slicer.interrupt(frame_gap, lost_samples);
    }
    if (tuned && (!gap || d_frequency_hz != previous_hz)) {
        d_slicer.interrupt(frame_retuned, 0);
    }
}

double slice_consumer::lost_before(const gr::tag_t& time_tag)
{
    const time_stamp stamp{time_tag.offset,
                           pmt::to_uint64(pmt::tuple_ref(time_tag.value, 0)),
                           pmt::to_double(pmt::tuple_ref(time_tag.value, 1))};
    const std::optional<time_stamp> previous = std::exchange(d_stamp, stamp);
    if (!previous) {
        set_start_time(stamp.whole_s + stamp.fraction_s - stamp.offset / d_sample_rate_hz);
    }
    if (!previous || stamp.offset == previous->offset) {
        return 0;
    }
    const double elapsed_s = static_cast<int64_t>(stamp.whole_s - previous->whole_s) +
                             (stamp.fraction_s - previous->fraction_s);
    return elapsed_s * d_sample_rate_hz - (stamp.offset - previous->offset);
}

} // namespace gr::gnss_integrity
