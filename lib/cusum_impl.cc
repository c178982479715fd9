#include "dsp/detection/change_detector.h"

#include <gnuradio/gnss_integrity/cusum.h>
#include <gnuradio/gnss_integrity/frame.h>

#include <gnuradio/io_signature.h>

#include <cstring>
#include <utility>

namespace gr::gnss_integrity {

namespace {

constexpr long event_schema = 1;

std::size_t input_bytes(const cusum_config& test, const cusum::stream_config& stream)
{
    const std::size_t values = sizeof(float) * test.width;
    return stream.slots == 0
               ? values
               : padded_to_pages(sizeof(interval_header) +
                                 stream.slots * (sizeof(slot_evidence) + stream.steps * values));
}

std::size_t output_bytes(const cusum::stream_config& stream)
{
    return stream.slots == 0 ? sizeof(float) : decision_item_bytes;
}

class cusum_impl final : public cusum
{
public:
    cusum_impl(const cusum_config& test, const stream_config& stream)
        : gr::sync_block("cusum",
                         io_signature::make(1, 1, input_bytes(test, stream)),
                         io_signature::make(0, 1, output_bytes(stream))),
          d_test(test), d_stream(stream), d_port(pmt::intern("events")),
          d_slots(std::max(stream.slots, 1), slot{dsp::change_detector(test)})
    {
        message_port_register_out(d_port);
        if (stream.slots > 0) {
            set_min_output_buffer(0, buffer_items(decision_item_bytes));
        }
    }

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override
    {
        const std::size_t input_size = input_bytes(d_test, d_stream);
        const std::size_t output_size = output_bytes(d_stream);
        std::vector<std::byte> unconnected(output_items.empty() ? output_size : 0);
        for (int item = 0; item < noutput_items; ++item) {
            const void* input = static_cast<const std::byte*>(input_items[0]) + item * input_size;
            void* output = output_items.empty()
                               ? unconnected.data()
                               : static_cast<std::byte*>(output_items[0]) + item * output_size;
            if (d_stream.slots > 0) {
                judge_slots(static_cast<const interval_header*>(input),
                            static_cast<interval_header*>(output));
                continue;
            }
            const double step_s = 1 / d_stream.item_rate_hz;
            slot& only = d_slots[0];
            update(only,
                   static_cast<const float*>(input),
                   0,
                   (nitems_read(0) + item + 1) * step_s,
                   step_s);
            *static_cast<float*>(output) = only.detector.statistic();
        }
        return noutput_items;
    }

private:
    struct slot {
        dsp::change_detector detector;
        int prn = 0;
        int track = 0;
        double onset_s = 0;
        double alarm_statistic = 0;
    };

    void judge_slots(const interval_header* header, interval_header* output)
    {
        std::memset(output, 0, output_bytes(d_stream));
        *output = *header;
        const auto* evidence = reinterpret_cast<const slot_evidence*>(header + 1);
        const auto* values = reinterpret_cast<const float*>(evidence + d_stream.slots);
        auto* decision = reinterpret_cast<slot_decision*>(output + 1);
        const double step_s = header->duration_s / d_stream.steps;
        for (slot& place : d_slots) {
            if (evidence->status == evidence_reset || evidence->track != place.track) {
                const bool was_alarmed = place.detector.alarm();
                place.detector.reset();
                if (was_alarmed) {
                    publish(place, header->time_s);
                }
                place.prn = evidence->prn;
                place.track = evidence->track;
            }
            for (int left = d_stream.steps - 1; left >= 0; --left, values += d_test.width) {
                if (evidence->status == evidence_valid) {
                    update(
                        place, values, evidence->tolerance, header->time_s - left * step_s, step_s);
                }
            }
            *decision++ = {place.onset_s,
                           place.prn,
                           static_cast<int32_t>(place.detector.alarm()),
                           static_cast<float>(std::max(place.detector.statistic(),
                                                       std::exchange(place.alarm_statistic, 0))),
                           static_cast<float>(d_test.threshold)};
            ++evidence;
        }
    }

    void update(slot& place, const float* values, double tolerance, double time_s, double step_s)
    {
        const bool was_alarmed = place.detector.alarm();
        place.detector.update(values, tolerance);
        if (place.detector.alarm() == was_alarmed) {
            return;
        }
        place.alarm_statistic = was_alarmed ? 0 : place.detector.statistic();
        if (!was_alarmed) {
            place.onset_s = std::max(time_s - place.detector.updates_since_onset() * step_s, 0.0);
        }
        publish(place, time_s);
    }

    void publish(const slot& place, double time_s)
    {
        pmt::pmt_t event = pmt::make_dict();
        const auto add = [&](const char* key, const pmt::pmt_t& value) {
            event = pmt::dict_add(event, pmt::intern(key), value);
        };
        const std::string number = (place.prn < 10 ? "0" : "") + std::to_string(place.prn);
        const auto named = d_stream.satellite_names.find(place.prn);
        const std::string name = named != d_stream.satellite_names.end()
                                     ? named->second
                                     : d_stream.satellite_letter + number;
        add("schema", pmt::from_long(event_schema));
        add("event", pmt::intern(place.detector.alarm() ? "alarm" : "clear"));
        add("time_s", pmt::from_double(time_s));
        add("satellite", place.prn > 0 ? pmt::intern(name) : pmt::PMT_NIL);
        add("detector", pmt::intern(d_stream.detector));
        add("statistic", pmt::from_double(place.detector.statistic()));
        add("threshold", pmt::from_double(d_test.threshold));
        add("onset_s", pmt::from_double(place.onset_s));
        message_port_pub(d_port, event);
    }

    const cusum_config d_test;
    const stream_config d_stream;
    const pmt::pmt_t d_port;
    std::vector<slot> d_slots;
};

} // namespace

cusum::sptr cusum::make(const cusum_config& test, const stream_config& stream)
{
    test.check();
    if (stream.slots < 0 || stream.slots > max_slots || stream.steps < 1 || stream.steps > 1000 ||
        !(stream.item_rate_hz > 0)) {
        throw std::invalid_argument(
            "cusum: needs 0 to 32 slots, 1 to 1000 steps and a positive item rate");
    }
    return gnuradio::make_block_sptr<cusum_impl>(test, stream);
}

} // namespace gr::gnss_integrity
