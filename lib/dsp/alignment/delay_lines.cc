#include "dsp/alignment/delay_lines.h"

#include <algorithm>

namespace gr::gnss_integrity::dsp {

delay_lines::delay_lines(int antennas, int lead_samples)
    : d_lead_samples(lead_samples), d_lines(antennas)
{
}

void delay_lines::set_delays(int64_t from_sample, const sample_counts& delays)
{
    const std::lock_guard lock(d_mutex);
    d_changes.push_back({from_sample, delays});
}

int delay_lines::apply_changes(int count)
{
    const std::lock_guard lock(d_mutex);
    for (; !d_changes.empty(); d_changes.pop_front()) {
        const change& next = d_changes.front();
        if (next.from_sample > d_position) {
            return static_cast<int>(std::min<int64_t>(count, next.from_sample - d_position));
        }
        for (std::size_t antenna = 0; antenna < d_lines.size(); ++antenna) {
            line& own = d_lines[antenna];
            own.delay = next.delays[antenna];
            own.held.erase(own.held.begin(), own.held.end() - std::min(own.delay, own.held.size()));
        }
    }
    return count;
}

void delay_lines::process(const std::vector<const void*>& inputs,
                          const std::vector<void*>& outputs,
                          int count)
{
    for (int done = 0; done < count;) {
        const int piece = apply_changes(count - done);
        for (std::size_t antenna = 0; antenna < d_lines.size(); ++antenna) {
            d_lines[antenna].process(static_cast<const cfloat*>(inputs[antenna]) + done,
                                     static_cast<cfloat*>(outputs[antenna]) + done,
                                     piece);
        }
        done += piece;
        d_position += piece;
    }
}

void delay_lines::line::process(const cfloat* input, cfloat* output, int count)
{
    // Samples go out twice until the line is full. Zeros in their place would look like a fault.
    const int repeated = std::min<int>(delay - held.size(), count);
    held.insert(held.end(), input, input + repeated);
    output = std::copy_n(input, repeated, output);
    input += repeated;
    count -= repeated;

    const int exchanged = std::min<int>(held.size(), count);
    std::copy_n(input, count - exchanged, std::copy_n(held.begin(), exchanged, output));
    held.erase(held.begin(), held.begin() + exchanged);
    held.insert(held.end(), input + count - exchanged, input + count);
}

} // namespace gr::gnss_integrity::dsp
