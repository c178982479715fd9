#include "dsp/math/constants.h"

#include <gnuradio/gnss_integrity/frame.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>

namespace gr::gnss_integrity {

static_assert(max_antennas == dsp::max_antennas);

namespace {

void require(bool condition, const std::string& what)
{
    if (!condition) {
        throw std::invalid_argument("receiver: " + what);
    }
}

void check_replicas(const std::vector<std::vector<int8_t>>& replicas, std::size_t length)
{
    for (const auto& replica : replicas) {
        require(replica.size() == length, "replicas differ in length");
        const auto is_level = [](int8_t level) { return std::abs(level) == 1; };
        require(length >= 4 && std::all_of(replica.begin(), replica.end(), is_level),
                "a replica needs four or more levels, each 1 or -1");
    }
}

} // namespace

void receiver_config::check() const
{
    require(sample_rate_hz >= 1e6 && sample_rate_hz <= 200e6, "sample rate out of range");
    require(std::abs(if_hz) <= sample_rate_hz / 2, "IF outside the sampled band");
    require(antenna_count >= 1 && antenna_count <= max_antennas, "antenna count out of range");
    require(slot_count >= 1 && slot_count <= max_slots, "slot count out of range");
    require(tap_count() >= 3 && tap_count() <= max_taps, "tap count out of range");
    require(std::is_sorted(tap_offsets_chips.begin(), tap_offsets_chips.end()), "taps must ascend");
    require(epoch_s > 0.99e-3 && epoch_s < 20.1e-3, "an epoch must last 1 to 20 ms");
    require(code_chips > 0 && carrier_hz > 0 && !replicas.empty(), "no signal described");
    require(epochs_per_symbol >= 1, "a symbol needs an epoch or more");
    require(data_replicas.empty() || data_replicas.size() == replicas.size(),
            "every PRN needs a data replica, or none");
    require(prns.empty() || prns.size() == replicas.size(), "every replica needs a PRN, or none");
    require(symbol_epochs.empty() ||
                (symbol_epochs.size() == replicas.size() &&
                 *std::min_element(symbol_epochs.begin(), symbol_epochs.end()) >= 1),
            "every replica needs a symbol of an epoch or more, or none");
    require(companion_count >= 0 && companion_count < prn_count(), "too many companions");
    check_replicas(replicas, replicas[0].size());
    check_replicas(data_replicas, replicas[0].size());
    require(replica_filter.size() % 2 == 1, "the replica filter needs an odd length");
    require(!replica_spectrum.empty() && replica_spectrum.size() <= sample_rate_hz / 1000,
            "the spectrum needs between one bin and a slice's worth");
    require(doppler_span_hz >= 0 && doppler_span_hz <= 200e3, "Doppler span out of range");
    require(search_false_alarm_probability > 0 && search_false_alarm_probability < 1,
            "search false-alarm probability out of range");
}

std::size_t padded_to_pages(std::size_t bytes)
{
    constexpr std::size_t page_bytes = 4096;
    return (bytes + page_bytes - 1) / page_bytes * page_bytes;
}

long buffer_items(std::size_t interval_bytes)
{
    constexpr std::size_t budget_bytes = 24 << 20;
    return std::clamp<long>(budget_bytes / interval_bytes, fewest_buffered_items, 32);
}

frame_layout::frame_layout(const receiver_config& config)
{
    config.check();
    slice_samples = static_cast<int>(std::lround(config.sample_rate_hz / 1000));
    epochs = static_cast<int>(std::lround(slices_per_frame * 1e-3 / config.epoch_s));
    slots_offset = sizeof(frame_header);
    spectrum_offset = slots_offset + sizeof(slot_status) * config.slot_count;
    taps_offset = spectrum_offset + sizeof(float) * config.replica_spectrum.size();
    observables_offset = taps_offset + sizeof(dsp::cfloat) * config.slot_count * epochs *
                                           config.antenna_count * config.tap_count();
    observables_bytes = sizeof(slot_observables) * config.slot_count;
    item_bytes = padded_to_pages(observables_offset + observables_bytes);
    observables_item_bytes = padded_to_pages(sizeof(frame_header) + observables_bytes);
}

} // namespace gr::gnss_integrity
