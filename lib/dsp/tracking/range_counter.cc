#include "dsp/tracking/range_counter.h"

#include <cmath>

namespace gr::gnss_integrity::dsp {

namespace {

constexpr double light_m_per_ms = 299792.458;

} // namespace

void range_counter::measure(const receiver_config& config,
                            double time_s,
                            const counts& now,
                            slot_observables& output)
{
    if (!now.edge || !now.phase_locked) {
        d_locked_restarts.reset();
    }
    if (!now.edge) {
        return;
    }
    const double sent_ms = (now.periods - *now.edge) * 1e3 * config.epoch_s;
    if (now.edge != d_edge) {
        d_edge = now.edge;
        d_origin_ms = std::llround(1e3 * time_s - sent_ms);
        d_locked_restarts.reset();
        ++d_arc;
    }
    const double range_ms = (1e3 * time_s - static_cast<double>(d_origin_ms)) - sent_ms;
    if (now.phase_locked && now.carrier_restarts != d_locked_restarts) {
        d_locked_restarts = now.carrier_restarts;
        d_ambiguity_cycles = std::round(1e-3 * range_ms * config.carrier_hz + now.doppler_cycles);
        ++d_carrier_arc;
    }
    output.arc = d_arc;
    output.origin_ms = d_origin_ms;
    output.pseudorange_m = light_m_per_ms * range_ms;
    output.carrier_arc = now.phase_locked ? d_carrier_arc : 0;
    output.carrier_cycles = d_ambiguity_cycles - now.doppler_cycles;
}

} // namespace gr::gnss_integrity::dsp
