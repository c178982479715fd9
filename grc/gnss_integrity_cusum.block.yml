id: gnss_integrity_cusum
label: CUSUM
category: '[GNSS Integrity]/Detectors'
flags: [python]

parameters:
- id: form
  label: Input
  dtype: enum
  options: [increments, gaussian, exact, windowed_glr]
  option_labels: [Log-likelihood ratios, Gaussian values, Energies, Vectors (windowed GLR)]
- {id: threshold, label: Threshold (nats), dtype: real, default: '10'}
- id: mean0
  label: Mean Before
  dtype: real
  default: '0'
  hide: ${ 'none' if form == 'gaussian' else 'all' }
- id: variance0
  label: Variance Before
  dtype: real
  default: '1'
  hide: ${ 'none' if form == 'gaussian' else 'all' }
- id: mean1
  label: Mean After
  dtype: real
  default: '1'
  hide: ${ 'none' if form == 'gaussian' else 'all' }
- id: variance1
  label: Variance After
  dtype: real
  default: '1'
  hide: ${ 'none' if form == 'gaussian' else 'all' }
- id: dof
  label: Complex Degrees of Freedom
  dtype: real
  default: '1'
  hide: ${ 'none' if form == 'exact' else 'all' }
- id: noncentrality
  label: Noncentrality
  dtype: real
  default: '1'
  hide: ${ 'none' if form == 'exact' else 'all' }
- id: window
  label: Window (items)
  dtype: int
  default: '100'
  hide: ${ 'none' if form == 'windowed_glr' else 'all' }
- id: width
  label: Vector Length
  dtype: int
  default: '1'
  hide: ${ 'part' if width == 1 else 'none' }
- {id: item_rate_hz, label: Item Rate (Hz), dtype: real, default: '1'}
- {id: detector, label: Name in Events, dtype: string, default: "'cusum'", hide: part}

inputs:
- {dtype: float, vlen: '${ width }'}

outputs:
- {label: statistic, dtype: float, optional: true}
- {domain: message, id: events, optional: true}

asserts:
- ${ 0 < threshold < float('inf') }
- ${ 1 <= width <= 4096 }
- ${ 1 <= window <= 10000 }
- ${ variance0 > 0 and variance1 > 0 }
- ${ dof > 0 and noncentrality >= 0 }
- ${ item_rate_hz > 0 }

templates:
  imports: from gnuradio import gnss_integrity
  make: |-
    gnss_integrity.cusum(
        ${threshold},
        form='${form}',
        width=${width},
        mean0=${mean0},
        variance0=${variance0},
        mean1=${mean1},
        variance1=${variance1},
        dof=${dof},
        noncentrality=${noncentrality},
        window=${window},
        item_rate_hz=${item_rate_hz},
        detector=${detector})

documentation: |-
  Page's change detector on any float stream. The GNSS detectors have their own inside.

  Inputs:
    in: floats, or vectors of them. Items that are not finite are skipped.

  Outputs:
    statistic (optional): one float an item.
    events (optional): a dictionary when an alarm starts and when it clears, with the estimated onset.

  Parameters:
    Input: what the floats are. Log-likelihood ratios are summed as they come.
    Threshold (nats): for true likelihood ratios, a false alarm takes at least exp(threshold) items on average.
    Mean Before, Variance Before, Mean After, Variance After: the change that Gaussian values make.
    Complex Degrees of Freedom, Noncentrality: energies are Gamma(degrees, 1) before the change, and gain the noncentrality.
    Window (items): how far back the GLR looks for a vector, of variance 1/2 an entry, to gain any mean.
    Vector Length: floats in an item. Except in the GLR, each has its own sum, and the largest counts.
    Item Rate (Hz): turns item counts into the times in events.
    Name in Events: their detector key.

file_format: 1
