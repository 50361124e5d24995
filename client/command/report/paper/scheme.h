// The method as a block diagram.

#ifndef SAFEGAP_CLIENT_COMMAND_REPORT_PAPER_SCHEME_H_
#define SAFEGAP_CLIENT_COMMAND_REPORT_PAPER_SCHEME_H_

namespace safegap::paper {

inline constexpr const char* kSchemeSvg = R"svg(
<svg viewBox='0 0 900 230' role='img' font-family='sans-serif' font-size='14' text-anchor='middle'>
<title>The controller commands the truck, and the observer tells it what the road does.</title>
<marker id='tip' viewBox='0 0 10 10' refX='10' refY='5' markerWidth='7' markerHeight='7'
        orient='auto'><path d='M0 0 10 5 0 10z'/></marker>
<g fill='#e3f0f8' stroke='#0072b2'>
<rect x='160' y='50' width='190' height='56' rx='6'/>
<rect x='340' y='150' width='190' height='56' rx='6'/>
</g>
<g fill='#f2f2f2' stroke='#666'>
<rect x='10' y='50' width='80' height='56' rx='6'/>
<rect x='540' y='50' width='170' height='56' rx='6'/>
</g>
<g fill='none' stroke='#000' stroke-width='1.3' marker-end='url(#tip)'>
<path d='M90 78H160'/><path d='M350 78H540'/><path d='M435 78V150'/><path d='M625 22V50'/>
<path d='M710 78H880'/><path d='M780 78V178H530'/><path d='M340 178H290V106'/>
<path d='M780 178V220H220V106'/>
</g>
<text x='50' y='83'>lead</text><text x='125' y='70'>speed v₁</text>
<text x='255' y='74'>barrier controller</text><text x='255' y='94'>keeps h ≥ 0</text>
<text x='445' y='70'>command u</text><text x='625' y='15'>road grade φ, unknown</text>
<text x='625' y='83'>truck</text><text x='795' y='70'>gap D, speed v</text>
<text x='435' y='183'>disturbance observer</text><text x='335' y='136'>estimate b̂</text>
</svg>
)svg";

}  // namespace safegap::paper

#endif  // SAFEGAP_CLIENT_COMMAND_REPORT_PAPER_SCHEME_H_
